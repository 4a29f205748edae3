//! Presentations and credentials as JWTs, in versions 1.1 and 2.0 of the data model.

use catbridge_model::date::When;
use catbridge_model::expanded::members;
use jiff::Timestamp;
use serde_json::Value;

use super::{StatusEntry, Verifier};
use crate::caller::Statement;
use crate::error::VerifyError;
use crate::jwt::{self, Jwt, check_period};

/// The most credentials in one answer.
const MAX_CREDENTIALS: usize = 64;

/// A credential that has been read, and not yet checked.
pub(super) struct Credential<'a> {
    jwt: Jwt<'a>,
    pub(super) issuer: String,
}

impl<'a> Credential<'a> {
    pub(super) fn parse(token: &'a str) -> Result<Self, String> {
        let jwt = Jwt::parse(token)?;
        let issuer = agreed(party(body(&jwt, "vc"), "issuer"), jwt.text("iss"))
            .ok_or("it does not name one issuer")?
            .into();
        Ok(Self { jwt, issuer })
    }

    pub(super) fn all(&self, name: &str) -> &[Value] {
        body(&self.jwt, "vc").get(name).map_or(&[], members)
    }

    /// The credential as the data model has it: with what its
    /// [JWT encoding](https://www.w3.org/TR/vc-data-model-1.1/#jwt-decoding) moved into claims, and without those claims.
    pub(super) fn decoded(&self) -> Value {
        let mut document = body(&self.jwt, "vc")
            .as_object()
            .cloned()
            .unwrap_or_default();
        document.retain(|name, _| {
            !["iss", "sub", "aud", "jti", "iat", "nbf", "exp"].contains(&name.as_str())
        });
        document
            .entry("issuer")
            .or_insert_with(|| self.issuer.as_str().into());
        if let Some(id) = self.jwt.text("jti") {
            document.entry("id").or_insert_with(|| id.into());
        }
        if let Some(id) = self.jwt.text("sub")
            && let Some(Value::Object(subject)) = document.get_mut("credentialSubject")
        {
            subject.entry("id").or_insert_with(|| id.into());
        }
        if self.jwt.claims.get("vc").is_some() {
            for (claim, name) in [("nbf", "issuanceDate"), ("exp", "expirationDate")] {
                let seconds = self.jwt.claims.get(claim).and_then(Value::as_i64);
                if let Some(time) = seconds.and_then(|seconds| Timestamp::from_second(seconds).ok())
                {
                    document
                        .entry(name)
                        .or_insert_with(|| time.to_string().into());
                }
            }
        }
        document.into()
    }

    fn types(&self) -> Vec<String> {
        self.all("type")
            .iter()
            .filter_map(Value::as_str)
            .map(Into::into)
            .collect()
    }

    /// Checks the signature and the dates, and gives the time at which it expires.
    pub(super) async fn verify(&self, verifier: &Verifier<'_>) -> Result<Option<i64>, VerifyError> {
        verifier
            .resolve(&self.issuer)
            .await?
            .verify(&self.jwt, "assertionMethod")?;
        let stated = check_dates(body(&self.jwt, "vc"))?;
        Ok(self.jwt.check_times()?.into_iter().chain(stated).min())
    }

    async fn statement(
        &self,
        verifier: &Verifier<'_>,
        holder: &str,
    ) -> Result<Statement, VerifyError> {
        let until = self.verify(verifier).await?;
        let is_holder = |subject: &&Value| {
            agreed(jwt::text(subject, "id"), self.jwt.text("sub")) == Some(holder)
        };
        let claims = self
            .all("credentialSubject")
            .iter()
            .find(is_holder)
            .ok_or("its subject is not the caller")?
            .clone();
        let status = StatusEntry::read_all(self.all("credentialStatus"))?;
        verifier.check_status(&status, &self.issuer).await?;
        verifier.check_schemas(self).await?;
        Ok(Statement {
            issuer: self.issuer.clone(),
            types: self.types(),
            claims,
            until,
            status,
        })
    }
}

impl Verifier<'_> {
    /// What trusted issuers say of `holder` in a `PresentationResponseMessage`.
    pub(super) async fn statements(
        &self,
        answer: &Value,
        holder: &str,
    ) -> Result<Vec<Statement>, VerifyError> {
        let mut tokens = Vec::new();
        let presentations = answer
            .get("presentation")
            .ok_or("the caller's wallet did not answer with presentations")?;
        for token in enclosed(members(presentations))? {
            tokens.extend(
                self.open_presentation(token, holder)
                    .await
                    .map_err(|error| error.within("a presentation"))?,
            );
            if tokens.len() > MAX_CREDENTIALS {
                return Err(format!(
                    "the caller's wallet gave more than {MAX_CREDENTIALS} credentials"
                )
                .into());
            }
        }
        let failed = |error: VerifyError| error.within("a credential");
        let (mut statements, mut doubted) = (Vec::<Statement>::new(), Vec::new());
        for token in &tokens {
            let credential = Credential::parse(token).map_err(|cause| failed(cause.into()))?;
            let asked: Vec<String> = credential
                .types()
                .into_iter()
                .filter(|kind| self.types.contains(kind))
                .collect();
            if !self.issuers.contains(&credential.issuer) {
                doubted.extend(asked);
            } else if !asked.is_empty() {
                statements.push(credential.statement(self, holder).await.map_err(failed)?);
            }
        }
        // A wallet that serves two dataspaces gives the credentials of both, and then ours is enough.
        match doubted
            .iter()
            .all(|kind| statements.iter().any(|said| said.types.contains(kind)))
        {
            true => Ok(statements),
            false => Err(failed("its issuer is not trusted".into())),
        }
    }

    /// The credentials in a presentation, which may itself be in a signed envelope.
    async fn open_presentation(
        &self,
        token: &str,
        holder: &str,
    ) -> Result<Vec<String>, VerifyError> {
        let (document, outer) = (self.resolve(holder).await?, Jwt::parse(token)?);
        let inner = enclosed(std::slice::from_ref(&outer.claims))
            .ok()
            .and_then(|tokens| tokens.first().copied());
        let inner = inner.map(Jwt::parse).transpose()?;
        for jwt in [&outer].into_iter().chain(&inner) {
            document.verify(jwt, "authentication")?;
            jwt.check_times()?;
            check_dates(body(jwt, "vp"))?;
            // IdentityHub's VC 2.0 presentations have none. They cannot be replays, since we ask the wallet ourselves.
            if jwt.claims.get("aud").is_some() {
                jwt.check_audience(self.own_id)?;
            }
            if [party(body(jwt, "vp"), "holder"), jwt.text("iss")]
                .into_iter()
                .flatten()
                .any(|named| named != holder)
            {
                return Err("its holder is not the caller".into());
            }
        }
        let presentation = inner.as_ref().unwrap_or(&outer);
        let credentials = body(presentation, "vp")
            .get("verifiableCredential")
            .map_or(&[][..], members);
        Ok(enclosed(credentials)?.into_iter().map(Into::into).collect())
    }
}

/// Version 1.1 puts the document under a claim; in 2.0 it is the claims.
fn body<'a>(jwt: &'a Jwt<'_>, claim: &str) -> &'a Value {
    jwt.claims.get(claim).unwrap_or(&jwt.claims)
}

fn party<'a>(body: &'a Value, name: &str) -> Option<&'a str> {
    jwt::text(body, name).or_else(|| jwt::text(body.get(name)?, "id"))
}

/// What a document and its JWT say, if they do not differ.
fn agreed<'a>(stated: Option<&'a str>, claimed: Option<&'a str>) -> Option<&'a str> {
    stated
        .or(claimed)
        .filter(|value| claimed.is_none_or(|claimed| claimed == *value))
}

/// The JWTs in a list, each bare or as the data URL of an envelope.
pub(super) fn enclosed(entries: &[Value]) -> Result<Vec<&str>, String> {
    fn token(entry: &Value) -> Option<&str> {
        entry.as_str().or_else(|| {
            Some(
                jwt::text(entry, "id")?
                    .strip_prefix("data:")?
                    .split_once(',')?
                    .1,
            )
        })
    }
    if entries.len() > MAX_CREDENTIALS {
        return Err(format!("a list has more than {MAX_CREDENTIALS} entries"));
    }
    entries
        .iter()
        .map(token)
        .collect::<Option<_>>()
        .ok_or_else(|| "only JWT proofs are accepted".into())
}

fn check_dates(body: &Value) -> Result<Option<i64>, String> {
    let times = |names: [&str; 2]| -> Result<Vec<i64>, String> {
        let read = |(name, value): (&str, &Value)| {
            let when = value.as_str().and_then(|text| When::parse(text).ok());
            when.map(|when| when.start().as_second())
                .ok_or(format!("its {name} is not a date"))
        };
        names
            .into_iter()
            .filter_map(|name| Some((name, body.get(name).filter(|value| !value.is_null())?)))
            .map(read)
            .collect()
    };
    let (from, until) = (
        times(["validFrom", "issuanceDate"])?,
        times(["validUntil", "expirationDate"])?,
    );
    check_period(from.into_iter().max(), until.into_iter().min())
}
