//! What a stored proof still counts for, through the API of `catbridge-trust`.

use std::sync::Arc;
use std::time::Duration;

use catbridge_base::Secret;
use catbridge_model::Audience;
use catbridge_outbound::{OAuthClient, Outbound};
use catbridge_trust::{
    ApiKey, AuthError, Caller, Dcp, Membership, ReplayCache, Trust, VerifiedIdentity,
};
use reqwest::header::HeaderMap;

use super::dcp::outlive_the_cache;
use crate::support::*;

struct EveryTokenIsNew;

impl ReplayCache for EveryTokenIsNew {
    async fn is_first_use(&self, _: &[u8], _: i64) -> Option<bool> {
        Some(true)
    }
}

fn members() -> Audience {
    Audience::new("members")
}

fn trust(space: &Dataspace, cache_for: Duration) -> Trust {
    let url: url::Url = space.mock.at("/sts").parse().unwrap();
    let mut trust = Trust::new(PROVIDER.into(), Arc::new(Outbound::new(&[], [&url])));
    let mut dcp = Dcp::new(OAuthClient::new(
        url,
        PROVIDER.into(),
        Secret::new("wallet-secret"),
    ));
    dcp.uses_http = true;
    dcp.cache_for = cache_for;
    trust.dcp = Some(dcp);
    trust.credential_issuers.push(space.issuer.did.clone());
    let mut membership = Membership::new(members());
    membership.credentials.push(MEMBERSHIP.into());
    trust.audiences.push(membership);
    trust
}

async fn identify(trust: &Trust, authorization: &str) -> Caller {
    let mut headers = HeaderMap::new();
    headers.insert("authorization", authorization.parse().unwrap());
    trust.identify(&headers, &EveryTokenIsNew).await.unwrap()
}

/// The holder's proof, as it comes back from the journal.
async fn stored_proof(trust: &Trust, space: &Dataspace) -> VerifiedIdentity {
    let caller = identify(trust, &space.holder.token(json!({}))).await;
    serde_json::from_value(json!(caller.identity())).unwrap()
}

#[tokio::test]
async fn a_credential_does_not_count_while_it_is_revoked_or_suspended() {
    for (is_v2, purpose) in [(false, "revocation"), (true, "suspension")] {
        let space = Dataspace::new(is_v2);
        let credential = space.credential(
            &space.issuer,
            json!({"credentialStatus": {"statusPurpose": purpose}}),
        );
        space.present(&space.holder, &[credential], json!({}));
        let publish = |issuer: &Party, byte: u8| {
            space.publish_status(
                issuer,
                &[0, byte],
                json!({"credentialSubject": {"statusPurpose": purpose}}),
            );
            outlive_the_cache();
        };
        publish(&space.issuer, 0);
        let trust = trust(&space, Duration::from_millis(50));
        let proof = stored_proof(&trust, &space).await;

        publish(&space.issuer, 0b0100_0000);
        let caller = trust.revalidate(&proof).await.unwrap();
        assert!(!caller.is_member_of(&members()) && caller.claim("country").is_empty());
        assert_eq!(caller.id(), Some(&*space.holder.did));
        publish(&space.issuer, 0);
        assert!(
            trust
                .revalidate(&proof)
                .await
                .unwrap()
                .is_member_of(&members())
        );

        publish(&space.issuer.impostor(), 0);
        assert!(matches!(
            trust.revalidate(&proof).await,
            Err(AuthError::Unavailable(_))
        ));
        space.mock.set("/status", Answer::status(503));
        outlive_the_cache();
        assert!(matches!(
            trust.revalidate(&proof).await,
            Err(AuthError::Unavailable(_))
        ));
    }
}

#[tokio::test]
async fn many_pulls_at_once_fetch_a_status_list_once() {
    let space = Dataspace::new(true);
    let hour = Duration::from_secs(3600);
    let proof = stored_proof(&trust(&space, hour), &space).await;
    let (restarted, before) = (
        Arc::new(trust(&space, hour)),
        space.mock.seen("/status").len(),
    );
    let mut pulls = tokio::task::JoinSet::new();
    for _ in 0..20 {
        let (trust, proof) = (Arc::clone(&restarted), proof.clone());
        pulls.spawn(async move {
            trust
                .revalidate(&proof)
                .await
                .unwrap()
                .is_member_of(&members())
        });
    }
    assert_eq!(pulls.join_all().await, [true; 20]);
    restarted.revalidate(&proof).await.unwrap();
    assert_eq!(space.mock.seen("/status").len(), before + 1);
}

#[tokio::test]
async fn a_proof_that_the_release_stored_still_counts_until_its_way_in_is_gone() {
    let space = Dataspace::new(true);
    let statement =
        json!({"issuer": space.issuer.did, "types": [MEMBERSHIP], "claims": {}, "until": null});
    let proof = serde_json::from_value(
        json!({"id": "did:web:a.test", "means": "dcp", "statements": [statement]}),
    )
    .unwrap();
    let mut trust = trust(&space, Duration::ZERO);
    assert!(
        trust
            .revalidate(&proof)
            .await
            .unwrap()
            .is_member_of(&members())
    );
    trust.dcp = None;
    assert!(matches!(
        trust.revalidate(&proof).await,
        Err(AuthError::BadToken(_))
    ));
}

#[tokio::test]
async fn claims_count_from_the_named_issuers_alone_or_from_a_key() {
    let space = Dataspace::new(true);
    let other = Party::new(&space.mock, "other", jsonwebtoken::Algorithm::ES256);
    let french = json!({"credentialSubject": {"country": "FR"}, "credentialStatus": null});
    space.present(
        &space.holder,
        &[
            space.credential(&space.issuer, json!({})),
            space.credential(&other, french),
        ],
        json!({}),
    );
    let mut trust = trust(&space, Duration::ZERO);
    trust.credential_issuers.push(other.did.clone());
    let mut key = ApiKey::new("partner".into(), &Secret::new("urn:key:a"));
    key.claims.insert("country".into(), "IT".into());
    trust.add_key(key).unwrap();

    let (caller, only_other) = (
        identify(&trust, &space.holder.token(json!({}))).await,
        [other.did],
    );
    assert_eq!(caller.claim_from("country", &[]), ["DE", "FR"]);
    assert_eq!(caller.claim_from("country", &only_other), ["FR"]);
    assert_eq!(caller.credential_claims(MEMBERSHIP, &[]).len(), 2);
    assert_eq!(
        caller.credential_claims(MEMBERSHIP, &only_other),
        [&json!({"id": space.holder.did, "country": "FR"})]
    );
    assert!(caller.credential_claims("Other", &[]).is_empty());

    let holder_of_a_key = identify(&trust, "urn:key:a").await;
    assert_eq!(holder_of_a_key.claim_from("country", &only_other), ["IT"]);
    assert!(
        holder_of_a_key
            .credential_claims(MEMBERSHIP, &[])
            .is_empty()
    );
}

#[test]
fn a_combined_audience_names_the_issuers_of_its_parts() {
    let mut trust = Trust::new(PROVIDER.into(), Arc::default());
    for (name, issuers) in [
        ("a", vec!["one", "two"]),
        ("b", vec!["two", "three"]),
        ("keys", vec![]),
    ] {
        let mut membership = Membership::new(Audience::new(name));
        membership.issuers = issuers.into_iter().map(Into::into).collect();
        trust.audiences.push(membership);
    }
    let [a, b, keys] = ["a", "b", "keys"].map(Audience::new);
    assert_eq!(trust.issuers_of(&a.and(&keys)), ["one", "two"]);
    assert_eq!(trust.issuers_of(&a.and(&b)), ["one", "three", "two"]);
    assert!(
        trust.issuers_of(&keys).is_empty() && trust.issuers_of(&Audience::default()).is_empty()
    );
}
