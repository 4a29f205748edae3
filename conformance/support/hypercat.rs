//! A Hypercat client.

use std::collections::BTreeMap;
use std::io::{BufRead, BufReader, Lines};

use aws_lc_rs::encoding::AsDer;
use aws_lc_rs::signature::KeyPair;
use catbridge_base::pem;

use super::{Reply, Request, Server, Value, list, text, validate_own};

pub(crate) const KEY: &str = "urn:key:open:sesame";
pub(crate) const WRITER: &str =
    "[[key]]\nname = 'writer'\nsecret = 'urn:key:open:sesame'\nwrite = true\n";

/// One query parameter.
pub(crate) fn parameter(name: &str, value: &str) -> String {
    url::form_urlencoded::Serializer::new(String::new())
        .append_pair(name, value)
        .finish()
}

pub(crate) fn hrefs(catalogue: &Value) -> Vec<String> {
    list(&catalogue["items"])
        .iter()
        .map(|item| text(&item["href"]))
        .collect()
}

pub(crate) fn by_href(catalogue: &Value) -> BTreeMap<String, Value> {
    hrefs(catalogue)
        .into_iter()
        .zip(list(&catalogue["items"]))
        .collect()
}

/// The vals of the catalogue's own relations whose rel ends in `name`.
pub(crate) fn catalogue_vals(catalogue: &Value, name: &str) -> Vec<String> {
    list(&catalogue["catalogue-metadata"])
        .iter()
        .filter(|r| text(&r["rel"]).ends_with(name))
        .map(|r| text(&r["val"]))
        .collect()
}

/// A new RSA key: the private and the public PEM.
pub(crate) fn rsa_key() -> (String, String) {
    let pair = aws_lc_rs::rsa::KeyPair::generate(aws_lc_rs::rsa::KeySize::Rsa2048).unwrap();
    (
        pem::encode(pair.as_der().unwrap().as_ref(), "PRIVATE KEY"),
        pem::encode(pair.public_key().as_der().unwrap().as_ref(), "PUBLIC KEY"),
    )
}

impl Server {
    /// A catalogue, which must be valid.
    #[track_caller]
    pub(crate) fn cat(&self, target: &str) -> Value {
        let catalogue = self.get(target).expect(200).json();
        validate_own(&catalogue, "hypercat", "");
        assert_eq!(
            by_href(&catalogue).len(),
            hrefs(&catalogue).len(),
            "an href is listed twice"
        );
        catalogue
    }

    /// A request with the writer's key, for the item `href` if that is not empty.
    pub(crate) fn writing(&self, method: &str, href: &str) -> Request {
        let query = if href.is_empty() {
            String::new()
        } else {
            format!("?{}", parameter("href", href))
        };
        self.request(method, &format!("/cat{query}"))
            .header("x-api-key", KEY)
    }

    pub(crate) fn add(&self, item: &Value) -> Reply {
        self.writing("POST", "").json(item).send()
    }

    pub(crate) fn delete(&self, href: &str) -> Reply {
        self.writing("DELETE", href).send()
    }

    pub(crate) fn subscribe(&self, query: &str, last_id: &str) -> Events {
        Events::open(
            self.request("GET", &format!("/cat/events{query}"))
                .header("last-event-id", last_id),
        )
    }
}

/// An event stream, read as a browser reads it.
pub(crate) struct Events {
    pub(crate) lines: Lines<BufReader<reqwest::blocking::Response>>,
    pub(crate) last_id: String,
}

impl Events {
    pub(crate) fn open(request: Request) -> Self {
        let response = request.stream();
        assert_eq!(
            (
                response.status().as_u16(),
                response.headers()["content-type"].to_str().unwrap()
            ),
            (200, "text/event-stream")
        );
        let mut events = Self {
            lines: BufReader::new(response).lines(),
            last_id: String::new(),
        };
        assert_eq!(events.block(), Some(None), "the greeting is no event");
        events
    }

    fn block(&mut self) -> Option<Option<(String, String)>> {
        let (mut name, mut data) = (String::new(), None);
        loop {
            let line = self.lines.next()?.ok()?;
            match line
                .split_once(':')
                .map(|(field, value)| (field, value.strip_prefix(' ').unwrap_or(value).to_owned()))
            {
                None => return Some(data.map(|data| (name, data))),
                Some(("id", id)) => self.last_id = id,
                Some(("event", event)) => name = event,
                Some(("data", line)) => data = Some(line),
                Some(_) => {}
            }
        }
    }

    /// The next event's href, and its item or null.
    pub(crate) fn change(&mut self) -> (String, Value) {
        let (name, data) = self.next().expect("the stream ended");
        let href = url::form_urlencoded::parse(name.as_bytes())
            .next()
            .unwrap()
            .0
            .into();
        (
            href,
            if data.is_empty() {
                Value::Null
            } else {
                data.parse().unwrap()
            },
        )
    }
}

impl Iterator for Events {
    /// The name and the data.
    type Item = (String, String);

    fn next(&mut self) -> Option<Self::Item> {
        std::iter::from_fn(|| self.block()).flatten().next()
    }
}
