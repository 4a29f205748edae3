//! From a request's headers to a caller.

use std::sync::Arc;
use std::time::Duration;

use aws_lc_rs::digest::{SHA256, digest};
use catbridge_model::{Audience, Viewer};
use http::HeaderMap;
use http::header::AUTHORIZATION;
use jiff::Timestamp;

use crate::caller::{Means, Proof, Standing, Statement};
use crate::dcp::{Dcp, Verifier};
use crate::error::VerifyError;
use crate::jwt::Jwt;
use crate::key::without_scheme;
use crate::{API_KEY, Caller, Issuer, Key, Ledger, Membership, Refusal, Trust, access_token};

/// The most bytes in a token.
const MAX_TOKEN: usize = 32 * 1024;
/// How long an issuer's token is believed without checking its signature again.
const REMEMBERED: Duration = Duration::from_secs(60);

impl Trust {
    /// The caller that a request's headers show.
    pub async fn identify(
        &self,
        headers: &HeaderMap,
        ledger: &impl Ledger,
    ) -> Result<Caller, Refusal> {
        if let Some(given) = headers.get(API_KEY).filter(|_| !self.keys.is_empty()) {
            return self
                .keys
                .find(&[given.as_bytes()])
                .map(|key| self.holder_of(key))
                .ok_or(Refusal::UnknownKey);
        }
        let Some(given) = headers.get(AUTHORIZATION).map(http::HeaderValue::as_bytes) else {
            return Ok(self.anonymous());
        };
        if let Some(key) = self.keys.find_in_authorization(given) {
            Ok(self.holder_of(key))
        } else if self.issuers.is_empty() && self.dcp.is_none() {
            // EDC always sends the header, so where no token could mean anything it is no reason to refuse.
            Ok(self.anonymous())
        } else {
            self.bearer_of(without_scheme(given, "Bearer "), ledger)
                .await
        }
    }

    /// A caller who has shown nothing.
    pub fn anonymous(&self) -> Caller {
        self.caller(None, |_| false, false, None)
    }

    /// The caller that an earlier proof makes under today's config, if it still makes one. Credentials that have
    /// expired since then no longer count. Status lists are not asked again; [`Self::revalidate`] does that.
    pub fn recall(&self, proof: &Proof) -> Option<Caller> {
        let mut proof = proof.clone();
        match &proof.means {
            Means::Key => {
                let audiences: Vec<Audience> = self
                    .keys
                    .named(&proof.id)
                    .flat_map(|key| key.audiences.clone())
                    .collect();
                proof.statements = self
                    .keys
                    .named(&proof.id)
                    .flat_map(|key| key.proof().statements)
                    .collect();
                proof.statements.first()?;
                return Some(self.caller(
                    Some(proof),
                    |way| audiences.contains(&way.audience),
                    false,
                    None,
                ));
            }
            Means::Token(issuer) => self
                .issuers
                .iter()
                .find(|known| known.id == *issuer)
                .map(drop)?,
            Means::Dcp => {
                let now = self.dcp.as_ref().map(|_| Timestamp::now().as_second())?;
                let holds = |said: &Statement| {
                    self.credential_issuers.contains(&said.issuer)
                        && said.until.is_none_or(|until| now < until)
                };
                proof.statements.retain(holds);
            }
        }
        Some(self.vouched_for(proof, None))
    }

    /// Like [`Self::recall`], but a credential that has been revoked or suspended no longer counts either. Status lists
    /// are kept for [`Dcp::cache_for`], so this seldom calls out.
    ///
    /// Fails with [`Refusal::Unavailable`] if a status list cannot be had, and with another refusal if today's config
    /// does not know the caller.
    pub async fn revalidate(&self, proof: &Proof) -> Result<Caller, Refusal> {
        let caller = self.recall(proof).ok_or_else(|| match proof.means {
            Means::Key => Refusal::UnknownKey,
            Means::Token(_) | Means::Dcp => {
                Refusal::BadToken("its issuer is no longer trusted".into())
            }
        })?;
        let (Some(dcp), Some(recalled)) =
            (&self.dcp, caller.proof().filter(|proof| proof.is_dcp()))
        else {
            return Ok(caller);
        };
        let verifier = self.verifier(dcp);
        let mut statements = Vec::new();
        for statement in &recalled.statements {
            if verifier.is_in_force(statement).await? {
                statements.push(statement.clone());
            }
        }
        Ok(self.vouched_for(
            Proof {
                id: recalled.id.clone(),
                means: Means::Dcp,
                statements,
            },
            None,
        ))
    }

    fn verifier<'a>(&'a self, dcp: &'a Dcp) -> Verifier<'a> {
        let types = self.credential_types();
        Verifier {
            dcp,
            outbound: &self.outbound,
            own_id: &self.own_id,
            issuers: &self.credential_issuers,
            types,
        }
    }

    async fn bearer_of(&self, token: &[u8], ledger: &impl Ledger) -> Result<Caller, Refusal> {
        let refuse = |cause: &str| Refusal::BadToken(cause.into());
        let mark = digest(&SHA256, token).as_ref().to_vec();
        if let Some(caller) = self
            .verified
            .get(&mark)
            .filter(|caller| caller.expires() > Some(Timestamp::now()))
        {
            return Ok(caller);
        } else if token.len() > MAX_TOKEN {
            return Err(refuse(&format!("it is over {MAX_TOKEN} bytes")));
        }
        let jwt =
            Jwt::parse(str::from_utf8(token).unwrap_or_default()).map_err(Refusal::BadToken)?;
        let named = jwt.text("iss").unwrap_or_default();
        match (
            self.issuers.iter().find(|issuer| issuer.id == named),
            &self.dcp,
        ) {
            (Some(issuer), _) => {
                let caller = self.subject_of(&jwt, issuer).await?;
                Ok(self.verified.put(mark, caller, REMEMBERED))
            }
            (None, Some(dcp)) if named.starts_with("did:") => {
                let verifier = self.verifier(dcp);
                // Boxed, so that callers of other kinds do not carry its large state around.
                let (proof, expires) = Box::pin(verifier.verify(&jwt, ledger)).await?;
                Ok(self.vouched_for(proof, Some(expires)))
            }
            _ => Err(refuse("its issuer is not trusted")),
        }
    }

    async fn subject_of(&self, jwt: &Jwt<'_>, issuer: &Issuer) -> Result<Caller, VerifyError> {
        access_token::check(jwt)?;
        issuer.check_audience(jwt, &self.own_id)?;
        let expires = jwt.check_times()?.ok_or("it has no exp")?;
        let id = jwt
            .text(&issuer.id_claim)
            .filter(|id| id.len() <= 512 && !id.contains(char::is_control));
        let id = id
            .ok_or_else(|| format!("it has no {} of at most 512 bytes", issuer.id_claim))?
            .into();
        Box::pin(issuer.verify(jwt, &self.outbound)).await?;
        let said = Statement {
            issuer: issuer.id.clone(),
            claims: jwt.claims.clone(),
            ..Statement::default()
        };
        Ok(self.vouched_for(
            Proof {
                id,
                means: Means::Token(issuer.id.clone()),
                statements: vec![said],
            },
            Some(expires),
        ))
    }

    fn holder_of(&self, key: &Key) -> Caller {
        self.caller(
            Some(key.proof()),
            |way| key.audiences.contains(&way.audience),
            key.can_write,
            None,
        )
    }

    fn vouched_for(&self, proof: Proof, expires: Option<i64>) -> Caller {
        let statements = proof.statements.clone();
        self.caller(Some(proof), |way| way.admits(&statements), false, expires)
    }

    fn caller(
        &self,
        proof: Option<Proof>,
        belongs: impl Fn(&Membership) -> bool,
        can_write: bool,
        expires: Option<i64>,
    ) -> Caller {
        let those = |test: &dyn Fn(&Membership) -> bool| {
            Viewer::of(
                self.audiences
                    .iter()
                    .filter(|way| test(way))
                    .map(|way| way.audience.clone()),
            )
        };
        let member_of = those(&belongs);
        let is_admitted = member_of.sees(&self.open_to);
        let viewer = if is_admitted {
            those(&|way| way.is_listed || member_of.sees(&way.audience))
        } else {
            Viewer::shut_out()
        };
        let expires = expires.map(|at| Timestamp::from_second(at).unwrap_or(Timestamp::MAX));
        Caller(Arc::new(Standing {
            proof,
            viewer,
            member_of,
            can_write,
            is_admitted,
            expires,
        }))
    }
}
