//! Unpacks an archive that a stranger made. Only plain files and folders are ever created, so no
//! entry can lead a later one out of the destination.

use crate::harness::files::{list, plain_mode};
use anyhow::{Context, Result, bail, ensure};
use flate2::read::MultiGzDecoder;
use std::ffi::OsStr;
use std::fs::{self, File, Permissions};
use std::io::{self, Read, Seek};
use std::os::unix::{ffi::OsStrExt, fs::PermissionsExt};
use std::path::{Path, PathBuf};

pub const SIZE_LIMIT: u64 = 1 << 30;
pub const ENTRY_LIMIT: u32 = 50_000;
const TAR_BLOCK: u64 = 512;

/// Unpacks a tar.gz, tar or zip file, told apart by content, into the empty folder `to`.
pub fn unpack(archive: &Path, to: &Path, size_limit: u64) -> Result<()> {
    let mut file = File::open(archive).context("cannot read the archive")?;
    let mut start = Vec::new();
    (&file).take(TAR_BLOCK).read_to_end(&mut start)?;
    file.rewind()?;

    let mut output = Unpacker { root: to, size_limit, bytes: 0, entries: 0, links: Vec::new() };
    match &start[..] {
        [] => bail!("the file is empty"),
        [0x1f, 0x8b, ..] => output.read_tar(MultiGzDecoder::new(file))?,
        _ if start.get(257..262) == Some(b"ustar") => output.read_tar(file)?,
        [b'P', b'K', ..] => output.read_zip(file)?,
        _ => bail!("not a tar.gz, tar or zip archive"),
    }
    output.copy_links()
}

const DAMAGED: &str = "the archive is damaged";

struct Unpacker<'a> {
    root: &'a Path,
    size_limit: u64,
    bytes: u64,
    entries: u32,
    /// Each link and its target, both relative to `root`.
    links: Vec<(PathBuf, PathBuf)>,
}

impl Unpacker<'_> {
    fn read_tar(&mut self, stream: impl Read) -> Result<()> {
        // Long names and trailing data belong to no file, and must be bounded too.
        let headers = u64::from(ENTRY_LIMIT) * 4 * TAR_BLOCK;
        let mut archive = tar::Archive::new(stream.take(self.size_limit + headers));
        for entry in archive.entries()? {
            let mut entry = entry.context(DAMAGED)?;
            let Some(path) = self.admit(&entry.path_bytes())? else { continue };
            let kind = entry.header().entry_type();
            let target = entry.link_name_bytes().unwrap_or_default().into_owned();
            if kind.is_dir() || names_folder(&entry.path_bytes()) {
                self.add_folder(&path)?;
            } else if kind.is_symlink() {
                self.add_link(&path, path.parent(), &target)?;
            } else if kind.is_hard_link() {
                self.add_link(&path, None, &target)?;
            } else if kind.is_file() || kind.is_gnu_sparse() {
                let mode = entry.header().mode().unwrap_or(0);
                self.add_file(&path, mode, entry.size(), &mut entry)?;
            }
        }
        // gzip's checksum comes last.
        io::copy(&mut archive.into_inner(), &mut io::sink()).context(DAMAGED)?;
        Ok(())
    }

    fn read_zip(&mut self, file: File) -> Result<()> {
        let mut archive = zip::ZipArchive::new(io::BufReader::new(file)).context(DAMAGED)?;
        for index in 0..archive.len() {
            let mut entry = archive.by_index(index).context("cannot read the zip archive")?;
            let Some(path) = self.admit(entry.name_raw())? else { continue };
            if names_folder(entry.name_raw()) {
                self.add_folder(&path)?;
            } else if entry.is_symlink() {
                let mut target = Vec::new();
                entry.take(4096).read_to_end(&mut target).context(DAMAGED)?;
                self.add_link(&path, path.parent(), &target)?;
            } else {
                self.add_file(&path, entry.unix_mode().unwrap_or(0), entry.size(), &mut entry)?;
            }
        }
        Ok(())
    }

    /// Counts an entry, and gives its place under the root unless it is macOS's bookkeeping.
    fn admit(&mut self, name: &[u8]) -> Result<Option<PathBuf>> {
        self.entries += 1;
        ensure!(self.entries <= ENTRY_LIMIT, "refused: more than {ENTRY_LIMIT} entries");
        let path = resolve(None, name).with_context(|| {
            format!("refused: {} escapes the archive", String::from_utf8_lossy(name))
        })?;
        let from_macos = |part: &OsStr| part == "__MACOSX" || part.as_bytes().starts_with(b"._");
        Ok((!path.iter().any(from_macos)).then_some(path))
    }

    fn add_folder(&self, path: &Path) -> Result<()> {
        fs::create_dir_all(self.root.join(path)).with_context(|| cannot_unpack(path))
    }

    fn add_file(&mut self, path: &Path, mode: u32, size: u64, data: impl Read) -> Result<()> {
        self.bytes = self.bytes.saturating_add(size);
        ensure!(
            self.bytes <= self.size_limit,
            "refused: it unpacks to more than {} MiB",
            self.size_limit >> 20
        );
        self.add_folder(path.parent().unwrap_or(path))?;
        let mut file = File::create(self.root.join(path)).with_context(|| cannot_unpack(path))?;
        let written =
            io::copy(&mut data.take(size + 1), &mut file).with_context(|| cannot_unpack(path))?;
        ensure!(written == size, "{DAMAGED}: {} has the wrong size", path.display());
        Ok(file.set_permissions(Permissions::from_mode(plain_mode(mode)))?)
    }

    fn add_link(&mut self, path: &Path, base: Option<&Path>, target: &[u8]) -> Result<()> {
        let target = resolve(base, target)
            .with_context(|| format!("refused: the link {} escapes the archive", path.display()))?;
        self.links.push((path.to_owned(), target));
        Ok(())
    }

    /// Turns each link into a copy of its target. One that leads nowhere is dropped.
    fn copy_links(&mut self) -> Result<()> {
        const LONGEST_CHAIN: usize = 8;
        for _ in 0..LONGEST_CHAIN {
            for (link, target) in std::mem::take(&mut self.links) {
                let source = self.root.join(&target);
                if !source.exists() {
                    self.links.push((link, target));
                } else if source.is_file() {
                    self.copy_file(&source, &link)?;
                } else {
                    for path in list(&source)? {
                        self.copy_file(&source.join(&path), &link.join(path))?;
                    }
                }
            }
        }
        Ok(())
    }

    fn copy_file(&mut self, source: &Path, to: &Path) -> Result<()> {
        let metadata = source.metadata()?;
        let wanted = self.admit(to.as_os_str().as_bytes())?.is_some();
        if wanted && metadata.is_file() && !self.root.join(to).exists() {
            self.add_file(to, metadata.permissions().mode(), metadata.len(), File::open(source)?)?;
        }
        Ok(())
    }
}

fn cannot_unpack(path: &Path) -> String {
    format!("cannot unpack {}", path.display())
}

/// Windows writes backslashes between folders.
fn is_separator(byte: &u8) -> bool {
    matches!(byte, b'/' | b'\\')
}

fn names_folder(name: &[u8]) -> bool {
    name.last().is_some_and(is_separator)
}

/// Where `name` leads from `base`, or `None` if it is absolute or climbs out.
fn resolve(base: Option<&Path>, name: &[u8]) -> Option<PathBuf> {
    if matches!(name, [b'/' | b'\\', ..] | [_, b':', b'/' | b'\\', ..]) {
        return None;
    }
    let mut path = base.map(Path::to_owned).unwrap_or_default();
    for part in name.split(is_separator) {
        match part {
            b"" | b"." => {}
            b".." => path.pop().then_some(())?,
            _ => path.push(OsStr::from_bytes(part)),
        }
    }
    Some(path)
}
