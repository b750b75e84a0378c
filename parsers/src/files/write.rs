//! Files that appear whole or not at all.

use crate::{Error, ErrorKind, Result};
use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};
use tempfile::NamedTempFile;

/// The drafts being written, for Ctrl-C to remove.
static UNFINISHED: Mutex<Vec<PathBuf>> = Mutex::new(Vec::new());

fn unfinished() -> MutexGuard<'static, Vec<PathBuf>> {
    UNFINISHED.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Removes every draft. No other can start while the returned guard lives.
pub(crate) fn abandon_unfinished() -> impl Sized {
    let drafts = unfinished();
    for draft in drafts.iter() {
        fs::remove_file(draft).ok();
    }
    drafts
}

struct Listed(PathBuf);

impl Drop for Listed {
    fn drop(&mut self) {
        unfinished().retain(|draft| *draft != self.0);
    }
}

fn start_draft(target: &Path) -> io::Result<(Listed, NamedTempFile)> {
    let folder = target.parent().filter(|folder| !folder.as_os_str().is_empty()).unwrap_or(Path::new("."));
    let mut drafts = unfinished();
    let create = |path: &Path| File::options().write(true).create_new(true).open(path);
    let draft = tempfile::Builder::new().prefix(".semichart-").make_in(folder, create)?;
    drafts.push(draft.path().to_owned());
    Ok((Listed(draft.path().to_owned()), draft))
}

/// The file that a draft will replace, behind any links; `None` for a device or pipe, which is written in place.
fn replaceable(path: &Path) -> io::Result<Option<PathBuf>> {
    match fs::metadata(path) {
        Ok(metadata) if metadata.is_dir() => Err(io::ErrorKind::IsADirectory.into()),
        Ok(metadata) if metadata.is_file() => fs::canonicalize(path).map(Some),
        Ok(_) => Ok(None),
        Err(error) if error.kind() == io::ErrorKind::NotFound => Ok(Some(path.to_owned())),
        Err(error) => Err(error),
    }
}

/// Fails now if [`write_atomically`] could not create `path`, so that a long job need not find out at its end.
pub fn check_writable(path: impl AsRef<Path>) -> Result<()> {
    let path = path.as_ref();
    let tried = replaceable(path).and_then(|target| target.map(|target| start_draft(&target)).transpose());
    tried.map(drop).map_err(|error| Error::from(error).in_file(path))
}

/// Writes a file through a buffer. `path` changes only if `write` and every write succeed.
pub fn write_atomically(path: impl AsRef<Path>, write: impl FnOnce(&mut dyn Write) -> Result<()>) -> Result<()> {
    let path = path.as_ref();
    write_and_replace(path, write).map_err(|error| match error.kind() {
        ErrorKind::Io(_) => error.in_file(path),
        _ => error,
    })
}

fn write_and_replace(path: &Path, write: impl FnOnce(&mut dyn Write) -> Result<()>) -> Result<()> {
    let fill = |file: &File| -> Result<()> {
        let mut buffer = BufWriter::with_capacity(1 << 16, file);
        write(&mut buffer)?;
        Ok(buffer.flush()?)
    };
    let Some(target) = replaceable(path)? else {
        return fill(&File::options().write(true).open(path)?);
    };
    let (_listed, draft) = start_draft(&target)?;
    fill(draft.as_file())?;
    if let Ok(old) = fs::metadata(&target) {
        draft.as_file().set_permissions(old.permissions())?;
    }
    draft.as_file().sync_all()?;
    draft.persist(target).map_err(|failure| failure.error)?;
    Ok(())
}
