//! Where the data goes. A file appears whole or not at all.

use std::fmt;
use std::fs;
use std::io::{self, IsTerminal};
use std::os::fd::AsFd;
use std::os::unix::fs::{OpenOptionsExt, PermissionsExt};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use tokio::fs::File;
use tokio::io::AsyncWriteExt;

/// The most symbolic links in a row that are followed, as on Linux.
const MAX_LINKS: usize = 40;

/// It is written on another thread, so that a full pipe does not hold up a signal.
pub(super) struct Output {
    file: File,
    name: String,
    is_terminal: bool,
    /// A device or a pipe has none, and is written directly.
    replacement: Option<Replacement>,
}

/// A file that has another name until it is whole.
struct Replacement {
    partial: PathBuf,
    target: PathBuf,
}

impl Output {
    /// This comes before any agreement is made, so that none is made in vain.
    pub(super) async fn create(path: Option<&Path>) -> Result<Self> {
        match path.filter(|path| *path != Path::new("-")) {
            Some(path) => Self::at(path)
                .await
                .with_context(|| format!("cannot write {}", path.display())),
            None => Self::stdout().context("cannot write standard output"),
        }
    }

    fn stdout() -> io::Result<Self> {
        let file = fs::File::from(io::stdout().as_fd().try_clone_to_owned()?);
        Ok(Self {
            is_terminal: file.is_terminal(),
            file: file.into(),
            name: "standard output".into(),
            replacement: None,
        })
    }

    async fn at(path: &Path) -> io::Result<Self> {
        let existing = path.metadata().ok();
        let (file, replacement) = if existing
            .as_ref()
            .is_some_and(|existing| !existing.is_file())
        {
            (File::create(path).await?, None)
        } else {
            let target = follow_links(path)?;
            let partial = target.with_added_extension(format!("{}.partial", std::process::id()));
            let replacement = Replacement { partial, target };
            let file = create_like(&replacement.partial, existing)?;
            (file.into(), Some(replacement))
        };
        Ok(Self {
            file,
            name: path.display().to_string(),
            is_terminal: false,
            replacement,
        })
    }

    pub(super) fn is_terminal(&self) -> bool {
        self.is_terminal
    }

    pub(super) async fn write(&mut self, bytes: &[u8]) -> Result<()> {
        let harmless = self.is_terminal.then(|| without_controls(bytes));
        let written = self
            .file
            .write_all(harmless.as_deref().unwrap_or(bytes))
            .await;
        written.with_context(|| format!("cannot write {self}"))
    }

    pub(super) async fn finish(&mut self) -> Result<()> {
        let finishing = async {
            self.file.flush().await?;
            let Some(Replacement { partial, target }) = &self.replacement else {
                return Ok(());
            };
            self.file.sync_all().await?;
            fs::rename(partial, target)
        };
        finishing
            .await
            .with_context(|| format!("cannot write {self}"))
    }
}

/// Where a symbolic link leads, whether or not a file is there yet.
fn follow_links(path: &Path) -> io::Result<PathBuf> {
    let mut path = path.to_owned();
    for _ in 0..=MAX_LINKS {
        let Ok(target) = path.read_link() else {
            return Ok(path);
        };
        path.pop();
        path.push(target);
    }
    Err(io::Error::other("too many levels of symbolic links"))
}

/// A new file with the permissions of the one that it will replace, and never with wider ones.
fn create_like(path: &Path, existing: Option<fs::Metadata>) -> io::Result<fs::File> {
    let Some(existing) = existing else {
        return fs::File::create(path);
    };
    let mode = existing.permissions().mode() & 0o777;
    let file = fs::File::options()
        .write(true)
        .create(true)
        .truncate(true)
        .mode(mode)
        .open(path)?;
    // The umask may have taken some away.
    file.set_permissions(fs::Permissions::from_mode(mode))?;
    Ok(file)
}

/// A terminal would obey the escape sequences in a stranger's data.
fn without_controls(bytes: &[u8]) -> Vec<u8> {
    let harmless = |byte: &u8| {
        if byte.is_ascii_control() && !byte.is_ascii_whitespace() {
            b'?'
        } else {
            *byte
        }
    };
    bytes.iter().map(harmless).collect()
}

impl fmt::Display for Output {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.name)
    }
}

impl Drop for Replacement {
    fn drop(&mut self) {
        // It is gone already if the download was finished.
        let _ = fs::remove_file(&self.partial);
    }
}
