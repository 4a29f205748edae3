//! PAS 212, clause 7.2.

use aws_lc_rs::signature::{RSA_PKCS1_2048_8192_SHA256, UnparsedPublicKey};
use base64::prelude::*;

use crate::support::*;

/// A folder with the keys `a` and `b`.
fn with_keys() -> Folder {
    let folder = Folder::new();
    for name in ["a", "b"] {
        let (private, public) = rsa_key();
        folder
            .write(&format!("{name}.key"), private)
            .write(&format!("{name}.pub"), public);
    }
    folder
}

fn sign(folder: &Folder, document: &Value, flags: &[&str]) -> String {
    folder
        .pipe(
            &[&["sign", "-"], flags].concat(),
            document.to_string().as_bytes(),
        )
        .succeeds()
        .out
}

#[test]
#[ignore = "it needs the shared folder"]
fn c7_2_the_reference_signer_s_vector_verifies_and_fails_with_one_byte_changed() {
    let path = shared("samples/hypercat/signed-catalogue-topcat-v3.json");
    let (folder, vector) = (with_keys(), std::fs::read_to_string(path).unwrap());
    assert!(
        folder
            .pipe(&["verify", "-"], vector.as_bytes())
            .succeeds()
            .out
            .contains("not who signed it")
    );
    folder
        .pipe(
            &["verify", "-"],
            vector.replacen("Costain", "Costaim", 1).as_bytes(),
        )
        .fails_with(&["does not match"]);
    folder
        .pipe(&["verify", "-", "--key", "a.pub"], vector.as_bytes())
        .fails_with(&["pinned key"]);
}

#[test]
fn c7_2_1_to_7_2_4_a_signature_has_the_three_rels_and_covers_ascending_json_without_them() {
    let (folder, document) = (with_keys(), numbered(0..2));
    let signed: Value = sign(&folder, &document, &["--key", "a.key"])
        .parse()
        .unwrap();
    let [algorithm, key, signature] =
        ["jws:alg", "jws:key", "jws:signature"].map(|rel| catalogue_vals(&signed, rel).remove(0));
    assert!(algorithm == "RS256" && key.starts_with("-----BEGIN RSA PUBLIC KEY-----"));
    // serde_json writes keys in ascending order.
    let key = UnparsedPublicKey::new(
        &RSA_PKCS1_2048_8192_SHA256,
        catbridge_base::pem::decode(&key, "RSA PUBLIC KEY").unwrap(),
    );
    key.verify(
        document.to_string().as_bytes(),
        &BASE64_URL_SAFE_NO_PAD.decode(signature).unwrap(),
    )
    .unwrap();
}

#[test]
fn c7_2_items_and_catalogues_are_signed_and_verified_in_both_styles() {
    let folder = with_keys();
    let verify = |text: &str, flags: &[&str]| {
        folder.pipe(&[&["verify", "-"], flags].concat(), text.as_bytes())
    };
    for (document, flags, verified) in [
        (item("http://s.test/1", "Łódź", &[]), &[][..], "1 item"),
        (
            numbered(0..2),
            &["--items"],
            "the catalogue and 2 of its items",
        ),
        (numbered(0..2), &["--reference"], "the catalogue"),
    ] {
        verify(&document.to_string(), &[]).fails_with(&["not signed"]);
        let first: Value = sign(&folder, &document, &[&["--key", "b.key"], flags].concat())
            .parse()
            .unwrap();
        let signed = sign(&folder, &first, &[&["--key", "a.key"], flags].concat());
        assert_eq!(
            verify(&signed, &["--key", "a.pub"]).succeeds().out,
            format!("verified {verified} by the given key\n")
        );
        verify(&signed, &["--key", "b.pub"]).fails_with(&["pinned key"]);
        verify(&signed.replace("s.test/1", "s.test/7"), &[]).fails_with(&["does not match"]);
    }
    folder
        .run(&["sign", "a.pub", "--key", "a.pub"])
        .fails_with(&["a.pub", "RSA private key"]);
}

#[test]
fn c7_2_the_server_signs_what_it_lists_and_signed_items_still_verify() {
    let folder = with_keys();
    let server = folder
        .write("s.json", numbered(0..3))
        .serve_config(&format!(
            "catalog.signing_key = 'a.key'\n[[source]]\nlocation = 's.json'\n{WRITER}"
        ));
    server
        .add(
            &sign(
                &folder,
                &item("urn:x:device", "\u{7}\"é\u{2028}", &[]),
                &["--key", "b.key"],
            )
            .parse()
            .unwrap(),
        )
        .expect(201);
    let verify = |target: &str| {
        folder
            .run(&[
                "verify",
                &format!("{}{target}", server.url),
                "--key",
                "a.pub",
            ])
            .succeeds()
            .out
    };
    assert!(verify("/cat").contains("the catalogue and 1 of its items"));
    assert!(
        verify("/cat?val=none").contains("the catalogue by")
            && verify("/cat?limit=2").contains("the catalogue by")
    );
}

#[test]
fn a_source_with_a_pinned_key_refuses_what_does_not_verify_and_keeps_its_last_good_copy() {
    let folder = with_keys();
    let good = sign(&folder, &numbered(0..1), &["--key", "a.key"]);
    let server = folder
        .write("s.json", &good)
        .serve_config("[[source]]\nlocation = 's.json'\nevery = '50ms'\npinned_key = 'a.pub'");
    for (bad, cause) in [
        (numbered(1..2).to_string(), "is not signed"),
        (
            sign(&folder, &numbered(1..2), &["--key", "b.key"]),
            "pinned key",
        ),
    ] {
        folder.write("s.json", bad);
        server.await_log(cause);
        assert_eq!(server.titles(), ["0"]);
    }
    // Of two keys with one name the signature covers the last, so the first must not be read.
    let smuggled = format!("{{\"items\":{},", numbered(9..10)["items"]);
    folder.write(
        "s.json",
        sign(&folder, &numbered(2..3), &["--key", "a.key"]).replacen('{', &smuggled, 1),
    );
    eventually("the signed item alone is served", || {
        server.titles() == ["2"]
    });
}
