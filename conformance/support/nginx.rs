//! nginx on loopback, with the settings that Debian ships.

use std::process::{Child, Command};

use super::{Folder, Request, eventually, free_port};

const SETTINGS: &str = "daemon off; master_process off; pid pid; error_log log; events {}
http {
    sendfile on; tcp_nopush on; gzip on; default_type application/octet-stream; access_log off;
    client_body_temp_path body; proxy_temp_path proxy; fastcgi_temp_path fastcgi; uwsgi_temp_path uwsgi;
    scgi_temp_path scgi;
    include site.conf;
}";

pub(crate) struct Nginx {
    child: Child,
    pub(crate) url: String,
    _folder: Folder,
}

impl Nginx {
    /// One `location`, and every other setting at its default.
    pub(crate) fn passing(location: &str, upstream: &str) -> Self {
        Self::start(|address| {
            format!(
                "server {{ listen {address}; location {location} {{ proxy_pass {upstream}; }} }}"
            )
        })
    }

    /// `site` makes what goes in `conf.d` from the address to listen on.
    pub(crate) fn start(site: impl FnOnce(&str) -> String) -> Self {
        let folder = Folder::embedded();
        let address = format!("127.0.0.1:{}", free_port());
        folder
            .write("nginx.conf", SETTINGS)
            .write("site.conf", site(&address));
        let mut command = Command::new("/usr/sbin/nginx");
        command
            .arg("-p")
            .arg(folder.path(""))
            .args(["-c", "nginx.conf", "-e", "log"]);
        let mut child = command.spawn().expect("nginx is installed");
        eventually("nginx listens", || {
            assert!(
                child.try_wait().unwrap().is_none(),
                "{:?}",
                std::fs::read_to_string(folder.path("log"))
            );
            std::net::TcpStream::connect(&address).is_ok()
        });
        Self {
            child,
            url: format!("http://{address}"),
            _folder: folder,
        }
    }

    pub(crate) fn request(&self, method: &str, path: &str) -> Request {
        Request::new(method, &format!("{}{path}", self.url))
    }
}

impl Drop for Nginx {
    fn drop(&mut self) {
        let _ = (self.child.kill(), self.child.wait());
    }
}
