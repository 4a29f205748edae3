//! Where the data goes. A file appears whole or not at all.

use std::fmt;
use std::fs::{self, File};
use std::io::{self, IsTerminal, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};

pub(super) enum Output {
    Stdout,
    File {
        file: File,
        path: PathBuf,
        /// The name that it has until it is whole. A device or a pipe is written directly.
        partial: Option<PathBuf>,
    },
}

impl Output {
    /// This comes before any agreement is made, so that none is made in vain.
    pub(super) fn create(path: Option<&Path>) -> Result<Self> {
        let Some(path) = path.filter(|path| *path != Path::new("-")) else {
            return Ok(Self::Stdout);
        };
        let is_special = path.metadata().is_ok_and(|metadata| !metadata.is_file());
        let extension = format!("{}.partial", std::process::id());
        let partial = (!is_special).then(|| path.with_added_extension(extension));
        let file = File::create(partial.as_deref().unwrap_or(path));
        Ok(Self::File {
            file: file.with_context(|| format!("cannot write {}", path.display()))?,
            path: path.into(),
            partial,
        })
    }

    pub(super) fn is_terminal(&self) -> bool {
        matches!(self, Self::Stdout) && io::stdout().is_terminal()
    }

    pub(super) fn write(&mut self, bytes: &[u8]) -> Result<()> {
        let is_terminal = self.is_terminal();
        let written = match self {
            Self::File { file, .. } => file.write_all(bytes),
            Self::Stdout if is_terminal => io::stdout().write_all(&without_controls(bytes)),
            Self::Stdout => io::stdout().write_all(bytes),
        };
        written.with_context(|| format!("cannot write {self}"))
    }

    pub(super) fn finish(&mut self) -> Result<()> {
        let finished = match self {
            Self::Stdout => io::stdout().flush(),
            Self::File { partial: None, .. } => Ok(()),
            Self::File {
                file,
                path,
                partial: Some(partial),
            } => file.sync_all().and_then(|()| fs::rename(partial, path)),
        };
        finished.with_context(|| format!("cannot write {self}"))
    }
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
        match self {
            Self::Stdout => f.write_str("standard output"),
            Self::File { path, .. } => path.display().fmt(f),
        }
    }
}

impl Drop for Output {
    fn drop(&mut self) {
        if let Self::File {
            partial: Some(partial),
            ..
        } = self
        {
            // It is gone already if the download was finished.
            let _ = fs::remove_file(partial);
        }
    }
}
