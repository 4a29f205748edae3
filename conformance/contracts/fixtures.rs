//! The provider, consumer and offer that contract tests start from.

use crate::support::*;

pub(crate) const READINGS: &str = "time,lux\n06:00,12\n";

const KEYS: &str = "[[key]]\nname = 'partner'\nsecret = 'urn:key:partner'\nclaims = { country = 'DE' }\n[[key]]\nname = 'rival'\nsecret = 'urn:key:rival'\n";

/// A provider of one sensor's feed, titled `feed`. `tables` follow its source's.
pub(crate) fn provider(top: &str, tables: &str) -> (Server, Mock) {
    let sensor = Mock::start();
    sensor.set(
        "/feed",
        Answer::new(200, &[("content-type", "text/csv")], READINGS),
    );
    let top = if top.contains("participant.id") {
        top.into()
    } else {
        format!("participant.id = '{PROVIDER}'\noutbound.allow = ['127.0.0.1']\n{top}")
    };
    let items = [
        item(&sensor.at("/feed"), "feed", &[]),
        item("mqtt://s.test/topic", "topic", &[]),
    ];
    (
        Server::of(&catalogue(items), &top, &format!("{tables}\n{KEYS}{ADMIN}")),
        sensor,
    )
}

pub(crate) fn partner() -> Consumer {
    Consumer::with_key("urn:key:partner")
}

pub(crate) fn offer(left: &str, operator: &str, right: &str) -> String {
    format!(
        "[[offer]]\npermission = [{{ action = 'use', duty = [{{ action = 'attribute' }}], constraint = [{{ leftOperand = '{left}', operator = '{operator}', rightOperand = '{right}' }}] }}]\n"
    )
}
