//! The operator, by `/admin`.

use super::{Reply, Request, Server, Value, eventually};

/// The table of the key with which these calls are made.
pub(crate) const ADMIN: &str =
    "[[key]]\nname = 'operator'\nsecret = 'urn:key:operator'\nadmin = true\n";

impl Server {
    /// A request to a path under `/admin/`.
    pub(crate) fn admin(&self, method: &str, path: &str) -> Request {
        self.request(method, &format!("/admin/{path}"))
            .header("authorization", "Bearer urn:key:operator")
    }

    /// Posts `body`, or nothing if that is null.
    pub(crate) fn instruct(&self, path: &str, body: Value) -> Reply {
        let request = self.admin("POST", path);
        if body.is_null() {
            request.send()
        } else {
            request.json(&body).send()
        }
    }

    #[track_caller]
    pub(crate) fn report(&self, path: &str) -> Value {
        self.admin("GET", path).send().expect(200).json()
    }

    /// Waits until the process at `path` is in `state` and owes no message, and gives it.
    #[track_caller]
    pub(crate) fn settled_in(&self, path: &str, state: &str) -> Value {
        let mut report = Value::Null;
        eventually(&format!("{path} is {state}"), || {
            report = self.report(path);
            let is_settled = report["pending"][0].is_null();
            let has_failed = state != "TERMINATED" && report["state"] == "TERMINATED";
            assert!(!has_failed, "it is not {state}: {report:#}");
            is_settled && report["state"] == state
        });
        report
    }
}
