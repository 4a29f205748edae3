//! What happens to stored datasets when the settings change.

mod full_disk;
mod nesting;
mod other_configs;
mod reload;
mod withdrawal;

use crate::support::*;

const MEMBER_KEY: &str = "urn:key:member";
/// The audience `members`, and a key that belongs to it.
pub(crate) const MEMBERS: &str = "[[audience]]\nname = 'members'\n[[key]]\nname = 'member'\nsecret = 'urn:key:member'\naudiences = ['members']\n";
/// Shows the items that [`secret`] makes to members alone.
pub(crate) const RESTRICT: &str =
    "[[restrict]]\nwhen.search = '?rel=urn:X-t:secret'\naudience = 'members'\n";

pub(crate) fn open(name: &str) -> Value {
    item(&format!("http://s.test/{name}"), name, &[])
}

pub(crate) fn secret(name: &str) -> Value {
    item(
        &format!("http://s.test/{name}"),
        name,
        &[("urn:X-t:secret", "yes")],
    )
}

/// The titles that a member sees, sorted.
pub(crate) fn members_titles(server: &Server) -> Vec<String> {
    let request = server
        .request("POST", "/2025-1/catalog/request")
        .header("x-api-key", MEMBER_KEY);
    let mut titles = titles(
        &request
            .json(&catalog_request("2025-1"))
            .send()
            .expect(200)
            .json(),
    );
    titles.sort();
    titles
}

/// Checks that the public was sent no event since `events` was opened, by writing an item that must come first.
#[track_caller]
pub(crate) fn assert_no_event(server: &Server, events: &mut Events) {
    server.add(&open("marker")).expect(201);
    assert_eq!(events.change().0, "http://s.test/marker");
}
