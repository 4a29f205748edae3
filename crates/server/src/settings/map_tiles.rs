//! The operator's choice of a map to put under the plot.

use serde::Deserialize;
use url::Url;

/// A server of Web Mercator tiles. It is read from a `url` with `{z}`, `{x}` and `{y}`, and an `attribution`.
#[derive(Clone, Debug, Deserialize)]
#[serde(try_from = "TileConfig")]
pub struct MapTiles {
    template: String,
    origin: String,
    attribution: String,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct TileConfig {
    url: String,
    attribution: String,
}

impl TryFrom<TileConfig> for MapTiles {
    type Error = &'static str;

    fn try_from(
        TileConfig {
            url: template,
            attribution,
        }: TileConfig,
    ) -> Result<Self, Self::Error> {
        // The host goes into the Content-Security-Policy, where other characters have a meaning.
        let is_plain = |host: &str| {
            host.bytes()
                .all(|byte| byte.is_ascii_alphanumeric() || b".-".contains(&byte))
        };
        let url = Url::parse(&template)
            .ok()
            .filter(|url| matches!(url.scheme(), "http" | "https") && url.host_str().is_some_and(is_plain))
            .filter(|url| url.username().is_empty() && url.password().is_none())
            .filter(|_| ["{z}", "{x}", "{y}"].iter().all(|slot| template.contains(slot)))
            .ok_or("the url must be http or https, with one fixed host, no user name, and {z}, {x} and {y}")?;
        Ok(Self {
            origin: url.origin().ascii_serialization(),
            template,
            attribution,
        })
    }
}

impl MapTiles {
    pub(crate) fn url(&self, zoom: i32, x: i64, y: i64) -> String {
        self.template
            .replace("{z}", &zoom.to_string())
            .replace("{x}", &x.to_string())
            .replace("{y}", &y.to_string())
    }

    pub(crate) fn origin(&self) -> &str {
        &self.origin
    }

    pub(crate) fn attribution(&self) -> &str {
        &self.attribution
    }
}
