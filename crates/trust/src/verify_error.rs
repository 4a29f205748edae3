//! Why a token or a credential fails verification.
//!
//! Each text is a phrase that follows the start of the [`AuthError`] that it becomes, and is sent
//! to the caller.

use crate::auth_error::AuthError;

#[derive(Clone, Debug, thiserror::Error)]
pub(crate) enum VerifyError {
    #[error(transparent)]
    Jwt(#[from] JwtError),
    #[error(transparent)]
    Token(#[from] TokenError),
    #[error(transparent)]
    Did(#[from] DidError),
    #[error(transparent)]
    Presentation(#[from] PresentationError),
    #[error(transparent)]
    Credential(#[from] CredentialError),
    #[error(transparent)]
    Status(#[from] StatusError),
    #[error(transparent)]
    Schema(#[from] SchemaError),
    #[error("a wallet, status list or schema is not on HTTPS")]
    NotHttps,
    #[error("it has no URL")]
    NoUrl,
    /// The fault is in a document that the token leads to.
    #[error("{part} fails: {cause}")]
    Within {
        part: &'static str,
        cause: Box<Self>,
    },
    /// The only variant that is not the caller's fault.
    #[error("{}", .0.reason())]
    Unavailable(Outage),
}

impl VerifyError {
    /// Names the document that is at fault.
    pub(crate) fn within(self, part: &'static str) -> Self {
        if self.is_outage() {
            return self;
        }
        Self::Within {
            part,
            cause: Box::new(self),
        }
    }

    pub(crate) fn is_outage(&self) -> bool {
        matches!(self, Self::Unavailable(_))
    }
}

impl From<Outage> for VerifyError {
    fn from(outage: Outage) -> Self {
        Self::Unavailable(outage)
    }
}

impl From<VerifyError> for AuthError {
    fn from(error: VerifyError) -> Self {
        match error {
            VerifyError::Unavailable(outage) => Self::Unavailable(outage.reason()),
            invalid => Self::BadToken(invalid.to_string()),
        }
    }
}

/// A failure of ours, or of a trusted issuer's server.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Outage {
    Overloaded,
    ReplayCache,
    OwnWallet,
    IssuerKeys,
    IssuerDidDocument,
    StatusList,
    Schema,
    SchemaValidator,
}

impl Outage {
    fn reason(self) -> &'static str {
        match self {
            Self::Overloaded => "too many callers are being verified",
            Self::ReplayCache => "the journal is not available",
            Self::OwnWallet => "this catalogue's own wallet cannot be had",
            Self::IssuerKeys => "its issuer's keys cannot be had",
            Self::IssuerDidDocument => "an issuer's DID document cannot be had",
            Self::StatusList => "a credential's status list cannot be had",
            Self::Schema => "a credential's schema cannot be had",
            Self::SchemaValidator => "a credential's schema cannot be applied",
        }
    }
}

/// A fault in the form, signature or registered claims of any JWT.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
pub(crate) enum JwtError {
    #[error("it is not a signed JWT")]
    Malformed,
    #[error("it has critical headers")]
    CriticalHeaders,
    #[error("its algorithm is not that of its key")]
    WrongAlgorithm,
    #[error("its signature is wrong")]
    WrongSignature,
    #[error("its aud is not {expected}")]
    WrongAudience { expected: String },
    #[error("it has no {0}")]
    MissingClaim(&'static str),
    #[error("its {0} is not a number")]
    NotANumericDate(&'static str),
    #[error("it has expired")]
    Expired,
    #[error("it is not valid yet")]
    NotYetValid,
}

/// A fault in the bearer token: an access token or a self-issued ID token.
#[derive(Clone, Debug, thiserror::Error)]
pub(crate) enum TokenError {
    #[error("it is over {0} bytes")]
    TooLarge(usize),
    #[error("its issuer is not trusted")]
    UntrustedIssuer,
    #[error("its issuer is no longer trusted")]
    IssuerRemoved,
    #[error("its kid is not among its issuer's keys")]
    UnknownKeyId,
    #[error("it is {0}, and not an access token")]
    NotAnAccessToken(&'static str),
    #[error("it has no {claim} of at most {max_bytes} bytes")]
    NoParticipantId { claim: String, max_bytes: usize },
    #[error("its iss and sub differ")]
    NotSelfIssued,
    #[error("it lasts more than a day")]
    LifetimeTooLong,
    #[error("it has been used before")]
    Replayed,
    #[error("it has no token claim, with which to ask for its credentials")]
    NoAccessToken,
}

/// A fault in resolving a signer's DID, or in finding its key.
#[derive(Clone, Debug, thiserror::Error)]
pub(crate) enum DidError {
    #[error("its signer is not a did:web")]
    UnsupportedMethod,
    #[error("its signer's DID document cannot be had")]
    Unreachable,
    #[error("the DID document is that of another DID")]
    WrongSubject,
    #[error("its kid is not a key in its signer's DID document")]
    UnknownKeyId,
    #[error("its key is not one for {0}")]
    WrongRelationship(&'static str),
}

/// A fault in the presentation query, or in a presentation.
#[derive(Clone, Debug, thiserror::Error)]
pub(crate) enum PresentationError {
    #[error("the caller's DID document has no CredentialService")]
    NoCredentialService,
    #[error("the caller's wallet cannot be had")]
    WalletUnreachable,
    #[error("its credentials took too long to check")]
    Timeout,
    #[error("the caller's wallet did not answer with presentations")]
    NoPresentations,
    #[error("the caller's wallet gave more than {0} credentials")]
    TooManyCredentials(usize),
    #[error("its holder is not the caller")]
    WrongHolder,
}

/// A fault in a verifiable credential, or in what a presentation has in common with one.
#[derive(Clone, Debug, thiserror::Error)]
pub(crate) enum CredentialError {
    #[error("a list has more than {0} entries")]
    ListTooLong(usize),
    #[error("only JWT proofs are accepted")]
    NotJwt,
    #[error("it does not name one issuer")]
    AmbiguousIssuer,
    #[error("its issuer is not trusted")]
    UntrustedIssuer,
    #[error("its subject is not the caller")]
    WrongSubject,
    #[error("its {0} is not a date")]
    NotADate(&'static str),
}

/// The outcome of a `credentialStatus` check that does not pass.
#[derive(Clone, Debug, thiserror::Error)]
pub(crate) enum StatusError {
    #[error("its kind of status is not one that is checked here")]
    UnsupportedType,
    #[error("it has no place in its status list")]
    InvalidIndex,
    #[error("its status list has another purpose")]
    WrongPurpose,
    #[error("it is another issuer's")]
    WrongIssuer,
    #[error("it is not gzip of at most {0} bytes")]
    InvalidEncodedList(usize),
    #[error("it is suspended")]
    Suspended,
    #[error("it is revoked")]
    Revoked,
}

/// The outcome of a `credentialSchema` check that does not pass.
#[derive(Clone, Debug, thiserror::Error)]
pub(crate) enum SchemaError {
    #[error("it names more than {0} schemas")]
    TooManySchemas(usize),
    #[error("it is over {0} bytes")]
    TooLarge(usize),
    #[error("it is not JSON")]
    NotJson,
    #[error("it has more than {0} references")]
    TooManyReferences(usize),
    #[error("it is not a JSON Schema that can be used here")]
    Unusable,
    #[error("it does not conform to its credentialSchema")]
    NotConforming,
}
