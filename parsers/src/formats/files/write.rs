//! Files that appear whole or not at all.

use crate::{Error, ErrorKind, Result};
use std::fs::{self, File};
use std::io::{self, BufWriter, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};
use tempfile::{NamedTempFile, TempPath};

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

/// A file being written. It takes its name in [`Draft::finish`], and is removed if dropped before.
pub(crate) struct Draft {
    path: PathBuf,
    buffer: BufWriter<File>,
    /// The temporary name and the final one.
    renaming: Option<(TempPath, PathBuf, Listed)>,
}

impl Draft {
    pub fn create(path: &Path) -> Result<Self> {
        let open = || -> io::Result<_> {
            let Some(target) = replaceable(path)? else { return Ok((File::options().write(true).open(path)?, None)) };
            let (listed, draft) = start_draft(&target)?;
            let (file, temporary) = draft.into_parts();
            Ok((file, Some((temporary, target, listed))))
        };
        let (file, renaming) = open().map_err(|error| Error::from(error).in_file(path))?;
        Ok(Self { path: path.to_owned(), buffer: BufWriter::with_capacity(1 << 16, file), renaming })
    }

    /// Adds to the file. A failure to write is given the file's name.
    pub fn write(&mut self, write: impl FnOnce(&mut dyn Write) -> Result<()>) -> Result<()> {
        write(&mut self.buffer).map_err(|error| match error.kind() {
            ErrorKind::Io(_) => error.in_file(&self.path),
            _ => error,
        })
    }

    pub fn finish(mut self) -> Result<()> {
        self.put_in_place().map_err(|error| Error::from(error).in_file(&self.path))
    }

    fn put_in_place(&mut self) -> io::Result<()> {
        self.buffer.flush()?;
        let Some((temporary, target, _listed)) = self.renaming.take() else { return Ok(()) };
        if let Ok(old) = fs::metadata(&target) {
            self.buffer.get_ref().set_permissions(old.permissions())?;
        }
        self.buffer.get_ref().sync_all()?;
        temporary.persist(target).map_err(|failure| failure.error)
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
    let mut draft = Draft::create(path.as_ref())?;
    draft.write(write)?;
    draft.finish()
}
