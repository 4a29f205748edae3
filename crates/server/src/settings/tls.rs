//! HTTPS.

use std::io;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use rustls::ServerConfig;
use rustls::server::ParsedCertificate;
use rustls::sign::{CertifiedKey, SigningKey, SingleCertAndKey};
use rustls_pki_types::pem::PemObject;
use rustls_pki_types::{CertificateDer, PrivateKeyDer};
use tokio_rustls::TlsAcceptor;

/// A certificate chain and its key.
#[derive(Clone)]
pub struct Tls(Arc<ServerConfig>);

/// A certificate or key that cannot be used.
#[derive(Debug, thiserror::Error)]
#[error("cannot use {} for TLS: {cause}", path.display())]
pub struct TlsError {
    path: PathBuf,
    cause: Cause,
}

/// A PEM parser's own message may quote the file, which must not happen to a key, so none is kept.
#[derive(Debug, thiserror::Error)]
enum Cause {
    #[error(transparent)]
    Unreadable(#[from] io::Error),
    #[error("it holds no {0} in PEM form")]
    NotPem(&'static str),
    #[error("the key is encrypted; give it without a passphrase")]
    EncryptedKey,
    #[error("certificate {0} in it is not a valid X.509 v3 certificate")]
    InvalidCertificate(usize),
    #[error("no certificate in it is for the key in {}", .0.display())]
    OtherKey(PathBuf),
    #[error(transparent)]
    Unsupported(#[from] rustls::Error),
}

impl Tls {
    /// Reads two PEM files, in UTF-8 or UTF-16. The chain may be in any order.
    pub fn load(cert: &Path, key: &Path) -> Result<Self, TlsError> {
        let in_cert = |cause| TlsError {
            path: cert.into(),
            cause,
        };
        let in_key = |cause| TlsError {
            path: key.into(),
            cause,
        };
        let provider = rustls::crypto::aws_lc_rs::default_provider();
        let mut chain = read_chain(cert).map_err(in_cert)?;
        let private = read_key(key).map_err(in_key)?;
        let signing_key = provider
            .key_provider
            .load_private_key(private)
            .map_err(|error| in_key(error.into()))?;
        let own = position_of_own(&chain, signing_key.as_ref(), key).map_err(in_cert)?;
        put_first(&mut chain, own);

        let certified = SingleCertAndKey::from(CertifiedKey::new(chain, signing_key));
        let builder = ServerConfig::builder_with_provider(provider.into())
            .with_safe_default_protocol_versions();
        let builder = builder.map_err(|error| in_cert(error.into()))?;
        let mut config = builder
            .with_no_client_auth()
            .with_cert_resolver(Arc::new(certified));
        config.alpn_protocols = vec![b"http/1.1".to_vec()];
        Ok(Self(Arc::new(config)))
    }

    pub(crate) fn acceptor(&self) -> TlsAcceptor {
        Arc::clone(&self.0).into()
    }
}

/// PEM is ASCII, so whatever else is in the file is a comment, or the byte-order mark of a file that was appended.
fn read_pem(path: &Path) -> io::Result<String> {
    let bytes = std::fs::read(path)?;
    let text = catbridge_base::text::decode(&bytes, None)
        .unwrap_or_else(|_| String::from_utf8_lossy(&bytes).into());
    Ok(text.replace('\u{feff}', "\n"))
}

fn read_chain(path: &Path) -> Result<Vec<CertificateDer<'static>>, Cause> {
    let text = read_pem(path)?;
    let chain: Result<Vec<_>, _> = CertificateDer::pem_slice_iter(text.as_bytes()).collect();
    chain
        .ok()
        .filter(|chain| !chain.is_empty())
        .ok_or(Cause::NotPem("certificate"))
}

fn read_key(path: &Path) -> Result<PrivateKeyDer<'static>, Cause> {
    let text = read_pem(path)?;
    let is_encrypted =
        text.contains("BEGIN ENCRYPTED PRIVATE KEY") || text.contains("Proc-Type: 4,ENCRYPTED");
    let cause = if is_encrypted {
        Cause::EncryptedKey
    } else {
        Cause::NotPem("private key")
    };
    PrivateKeyDer::from_pem_slice(text.as_bytes()).map_err(|_| cause)
}

/// Where the certificate of `key` is in the chain.
fn position_of_own(
    chain: &[CertificateDer<'_>],
    key: &dyn SigningKey,
    key_path: &Path,
) -> Result<usize, Cause> {
    let Some(public_key) = key.public_key() else {
        return Ok(0);
    };
    let mut first_invalid = None;
    for (index, certificate) in chain.iter().enumerate() {
        match ParsedCertificate::try_from(certificate) {
            Ok(parsed) if parsed.subject_public_key_info() == public_key => return Ok(index),
            Ok(_) => {}
            Err(_) => first_invalid = first_invalid.or(Some(index + 1)),
        }
    }
    Err(first_invalid.map_or_else(
        || Cause::OtherKey(key_path.into()),
        Cause::InvalidCertificate,
    ))
}

/// The server's own certificate must come first, and each of the others should certify the one before it
/// (<https://www.rfc-editor.org/rfc/rfc8446#section-4.4.2>). Those that stood before it are taken to be in reverse.
fn put_first(chain: &mut [CertificateDer<'_>], own: usize) {
    if let Some(up_to_own) = chain.get_mut(..=own) {
        up_to_own.reverse();
    }
}
