//! Unpacks an archive that a stranger made. Only plain files and folders are ever created, so no
//! entry can lead a later one out of the destination.

use super::formats::{DAMAGED, Format, TAR_BLOCK, decompress, format_of};
use super::names::decode;
use crate::harness::files::{list, plain_mode};
use anyhow::{Context, Result, bail, ensure};
use std::ffi::OsStr;
use std::fs::{self, File, Permissions};
use std::io::{self, BufReader, Read};
use std::os::unix::{ffi::OsStrExt, fs::PermissionsExt};
use std::path::{Component, Path, PathBuf};

/// A browser may compress a compressed file again.
const MOST_LAYERS: usize = 3;

/// How much may be unpacked. Archives inside archives draw on the same allowance.
#[derive(Clone, Copy, Debug)]
pub struct Allowance {
    most_bytes: u64,
    most_entries: u64,
    bytes: u64,
    entries: u64,
}

impl Allowance {
    pub const STUDENT: Self = Self::new(1 << 30, 50_000);
    pub const CLASS: Self = Self::new(32 << 30, 1_000_000);

    pub const fn new(most_bytes: u64, most_entries: u64) -> Self {
        Self { most_bytes, most_entries, bytes: 0, entries: 0 }
    }

    fn too_large(&self) -> String {
        format!("refused: it unpacks to more than {} MiB", self.most_bytes >> 20)
    }
}

/// The names in a zip file. Anything else has none.
pub fn zip_names(path: &Path) -> Vec<String> {
    let file = path.is_file().then(|| File::open(path).ok()).flatten();
    let Some(mut zip) = file.and_then(|file| zip::ZipArchive::new(BufReader::new(file)).ok())
    else {
        return Vec::new();
    };
    (0..zip.len())
        .filter_map(|index| Some(decode(zip.by_index_raw(index).ok()?.name_raw())))
        .collect()
}

/// What was learnt in unpacking an archive.
#[derive(Default)]
pub struct Unpacked {
    /// What was left out.
    pub notes: Vec<String>,
    /// The latest date of a file, in seconds since 1970. A zip has none, as it has no time zone.
    pub last_edit: Option<u64>,
}

/// Unpacks an archive, known by its content, into the empty folder `to`.
pub fn unpack(archive: &Path, to: &Path, allowance: &mut Allowance) -> Result<Unpacked> {
    let mut file = File::open(archive).context("cannot read the archive")?;
    ensure!(file.metadata()?.len() > 0, "the file is empty");
    let mut output =
        Unpacker { root: to, allowance, links: Vec::new(), learnt: Unpacked::default() };
    for layer in 0..=MOST_LAYERS {
        match format_of(&file)? {
            Some(Format::Zip) => output.read_zip(file)?,
            Some(Format::Tar) => output.read_tar(file)?,
            // The oldest tar format has no mark of its own.
            None if layer > 0 => output.read_tar(file)?,
            None => bail!("not a tar or zip archive"),
            Some(compressed) => {
                let limits = *output.allowance;
                let room = limits.most_bytes + limits.most_entries * 4 * TAR_BLOCK;
                file = decompress(file, compressed, room, &limits.too_large())?;
                continue;
            }
        }
        output.copy_links()?;
        return Ok(output.learnt);
    }
    bail!("refused: it is compressed over {MOST_LAYERS} times")
}

struct Unpacker<'a> {
    root: &'a Path,
    allowance: &'a mut Allowance,
    /// Each link and its target, both relative to `root`.
    links: Vec<(PathBuf, PathBuf)>,
    learnt: Unpacked,
}

impl Unpacker<'_> {
    fn read_tar(&mut self, file: File) -> Result<()> {
        let mut archive = tar::Archive::new(BufReader::new(file));
        for entry in archive.entries()? {
            let mut entry = entry.context(DAMAGED)?;
            let Some(path) = self.admit(&entry.path_bytes())? else { continue };
            let kind = entry.header().entry_type();
            let target = entry.link_name_bytes().unwrap_or_default().into_owned();
            if kind.is_dir() || names_folder(&entry.path_bytes()) {
                self.add_folder(&path)?;
            } else if kind.is_symlink() {
                self.add_link(&path, resolve(path.parent(), &target));
            } else if kind.is_hard_link() {
                self.add_link(&path, resolve(None, without_prefix(&target)));
            } else if kind.is_file() || kind.is_gnu_sparse() {
                self.learnt.last_edit = self.learnt.last_edit.max(entry.header().mtime().ok());
                let mode = entry.header().mode().unwrap_or(0);
                self.add_file(&path, mode, entry.size(), &mut entry)?;
            }
        }
        Ok(())
    }

    fn read_zip(&mut self, file: File) -> Result<()> {
        let mut archive = zip::ZipArchive::new(BufReader::new(file)).context(DAMAGED)?;
        for index in 0..archive.len() {
            let mut entry = archive.by_index(index).context("cannot read the zip archive")?;
            let Some(path) = self.admit(entry.name_raw())? else { continue };
            if names_folder(entry.name_raw()) {
                self.add_folder(&path)?;
            } else if entry.is_symlink() {
                let mut target = Vec::new();
                entry.take(4096).read_to_end(&mut target).context(DAMAGED)?;
                self.add_link(&path, resolve(path.parent(), &target));
            } else {
                self.add_file(&path, entry.unix_mode().unwrap_or(0), entry.size(), &mut entry)?;
            }
        }
        Ok(())
    }

    /// Counts an entry, and gives its place under the root unless it is macOS's bookkeeping.
    fn admit(&mut self, name: &[u8]) -> Result<Option<PathBuf>> {
        let Allowance { entries, most_entries, .. } = self.allowance;
        *entries += 1;
        ensure!(entries <= most_entries, "refused: more than {most_entries} entries");
        let path = resolve(None, without_prefix(name))
            .with_context(|| format!("refused: {} escapes the archive", decode(name)))?;
        let from_macos = |part: &OsStr| part == "__MACOSX" || part.as_bytes().starts_with(b"._");
        Ok((!path.iter().any(from_macos)).then_some(path))
    }

    fn add_folder(&self, path: &Path) -> Result<()> {
        fs::create_dir_all(self.root.join(path)).with_context(|| cannot_unpack(path))
    }

    fn add_file(&mut self, path: &Path, mode: u32, size: u64, data: impl Read) -> Result<()> {
        let bytes = self.allowance.bytes.saturating_add(size);
        ensure!(bytes <= self.allowance.most_bytes, self.allowance.too_large());
        self.allowance.bytes = bytes;
        self.add_folder(path.parent().unwrap_or(path))?;
        let mut file = File::create(self.root.join(path)).with_context(|| cannot_unpack(path))?;
        let written =
            io::copy(&mut data.take(size + 1), &mut file).with_context(|| cannot_unpack(path))?;
        ensure!(written == size, "{DAMAGED}: {} has the wrong size", path.display());
        Ok(file.set_permissions(Permissions::from_mode(plain_mode(mode)))?)
    }

    fn add_link(&mut self, path: &Path, target: Option<PathBuf>) {
        match target {
            Some(target) => self.links.push((path.to_owned(), target)),
            None => self
                .learnt
                .notes
                .push(format!("{} was left out: it links to outside the archive", path.display())),
        }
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

/// A name without the leading `/`, `../` or drive that tar too would drop.
fn without_prefix(mut name: &[u8]) -> &[u8] {
    while let [b'/' | b'\\', rest @ ..]
    | [b'.', b'.', b'/' | b'\\', rest @ ..]
    | [_, b':', b'/' | b'\\', rest @ ..]
    | [b'.', b'/' | b'\\', rest @ ..] = name
    {
        name = rest;
    }
    name
}

/// Where `name` leads from `base`, or `None` if it is absolute or climbs out.
fn resolve(base: Option<&Path>, name: &[u8]) -> Option<PathBuf> {
    let mut path = base.map(Path::to_owned).unwrap_or_default();
    let parts: Vec<String> = name.split(is_separator).map(decode).collect();
    for part in Path::new(&parts.join("/")).components() {
        match part {
            Component::Normal(part) => path.push(part),
            Component::CurDir => {}
            Component::ParentDir => path.pop().then_some(())?,
            Component::RootDir | Component::Prefix(_) => return None,
        }
    }
    Some(path)
}
