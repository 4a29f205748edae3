//! The operator's offers: the names that a profile adds to ODRL's, and what is said of each offer at the start.

use anyhow::Result;
use catbridge_dsp::provider::OfferReview;
use catbridge_model::Audience;
use catbridge_model::policy::Offer;
use catbridge_model::vocab::cx;
use toml::de::{DeTable, DeValue};

use super::{Config, file};

impl file::Offer {
    pub(super) fn to_model(&self) -> Result<Offer> {
        let name = self.name.clone().map(|name| name.0);
        let offer = Offer::new(name, self.permission.clone(), self.prohibition.clone(), self.obligation.clone())?;
        Ok(offer.only_for(self.audience.as_ref().map(|name| Audience::new(&name.0)).unwrap_or_default()))
    }
}

impl Config {
    /// Logs the parts of each offer that will not do what they seem to.
    pub(crate) fn review_offers(&self) {
        for entry in &self.file.offer {
            let Ok(offer) = entry.get_ref().to_model() else { continue };
            let review = OfferReview::of(&offer);
            let name = offer.name().map_or_else(|| "this offer".into(), |name| format!("the offer {name:?}"));
            let at_offer = |message: String| self.error(entry.span(), message);
            for property in review.beyond_edc {
                let outcome = if property == "unit" { "drops it" } else { "rejects any catalogue page that has one" };
                let message =
                    format!("EDC cannot take up {name}: it has a constraint with `{property}`, and EDC {outcome}");
                tracing::warn!("{}", at_offer(message));
            }
            if !review.unenforced.is_empty() {
                let operands = Vec::from_iter(review.unenforced).join(", ");
                tracing::info!("{}", at_offer(format!("in {name}, these are recorded but not enforced: {operands}")));
            }
        }
    }
}

/// Under the Catena-X profile, writes in full each action and left operand that is a bare or prefixed Catena-X term.
pub(super) fn expand_profile_terms(config: &mut DeTable<'_>) {
    if config.get("profile").and_then(|profile| profile.get_ref().as_str()) != Some("catena-x") {
        return;
    }
    if let Some(offers) = config.get_mut("offer") {
        expand_terms("offer", offers.get_mut());
    }
}

fn expand_terms(key: &str, value: &mut DeValue<'_>) {
    match value {
        DeValue::String(text) if matches!(key, "action" | "leftOperand") => {
            let name = text.strip_prefix("cx-policy:").unwrap_or(text);
            if let Some(term) = cx::terms().find(|term| term.eq_ignore_ascii_case(name)) {
                *text = format!("{}{term}", cx::NS).into();
            }
        }
        DeValue::Array(values) => values.iter_mut().for_each(|value| expand_terms(key, value.get_mut())),
        DeValue::Table(table) => table.iter_mut().for_each(|(key, value)| expand_terms(key.get_ref(), value.get_mut())),
        _ => {}
    }
}
