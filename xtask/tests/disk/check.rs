//! A reader and consistency check for disk images, which shares no code with mkfs or the kernel.

use anyhow::{Result, ensure};
use std::collections::{BTreeMap, BTreeSet};
use std::path::Path;

pub const BLOCK: usize = 512;
const DIRECT: usize = 12;
const ROOT: usize = 1;
const DIRECTORY: usize = 1;

pub struct Disk(pub Vec<u8>);

/// The contents of everything but directories, by path. A directory's path ends in `/`.
pub type Files = BTreeMap<String, Vec<u8>>;

#[derive(Default)]
struct Walk {
    files: Files,
    /// How many links each inode in the tree should have.
    links: BTreeMap<usize, usize>,
}

impl Disk {
    pub fn load(path: &Path) -> Result<Self> {
        Ok(Self(std::fs::read(path)?))
    }

    /// The superblock: blocks, data blocks and inodes.
    pub fn geometry(&self) -> [usize; 3] {
        [0, 4, 8].map(|offset| self.number(BLOCK + offset, 4))
    }

    pub fn bitmap_offset(&self) -> usize {
        (self.geometry()[2] / 8 + 3) * BLOCK
    }

    pub fn inode_offset(inode: usize) -> usize {
        2 * BLOCK + 64 * inode
    }

    /// Gives the files, if the link counts and the bitmap agree exactly with the tree.
    pub fn check(&self) -> Result<Files> {
        let [size, data_blocks, inodes] = self.geometry();
        ensure!(self.0.len() == size * BLOCK, "the image is not {size} blocks long");
        let mut walk = Walk::default();
        walk.links.insert(ROOT, 1);
        self.visit(&mut walk, "/", ROOT, ROOT)?;

        let mut used: BTreeSet<usize> = (0..size - data_blocks).collect();
        for inode in 1..inodes {
            let stored =
                (self.kind(inode) != 0).then(|| self.number(Self::inode_offset(inode) + 6, 2));
            let counted = walk.links.get(&inode).copied();
            ensure!(
                stored == counted,
                "inode {inode} has {stored:?} links, but the tree has {counted:?}"
            );
            if stored.is_some() {
                let blocks = self.blocks(inode).into_iter().chain([self.indirect(inode)]);
                for block in blocks.filter(|&block| block != 0) {
                    ensure!(
                        block < size && used.insert(block),
                        "inode {inode} cannot own block {block}"
                    );
                }
            }
        }
        for block in 0..size {
            let marked = self.0[self.bitmap_offset() + block / 8] >> (block % 8) & 1 == 1;
            ensure!(marked == used.contains(&block), "the bitmap is wrong about block {block}");
        }
        Ok(walk.files)
    }

    fn visit(&self, walk: &mut Walk, path: &str, directory: usize, parent: usize) -> Result<()> {
        let mut entries = BTreeMap::new();
        for entry in self.contents(directory).chunks(16) {
            let inode = usize::from(u16::from_le_bytes([entry[0], entry[1]]));
            let name = String::from_utf8_lossy(&entry[2..]).trim_end_matches('\0').to_owned();
            ensure!(inode == 0 || entries.insert(name, inode).is_none(), "{path} repeats a name");
        }
        let dots = [entries.remove("."), entries.remove("..")];
        ensure!(dots == [Some(directory), Some(parent)], "{path} has a wrong . or ..");

        for (name, inode) in entries {
            let links = walk.links.entry(inode).or_default();
            *links += 1;
            if self.kind(inode) == DIRECTORY {
                ensure!(*links == 1, "{path}{name} is a second name for a directory");
                *walk.links.entry(directory).or_default() += 1;
                let path = format!("{path}{name}/");
                self.visit(walk, &path, inode, directory)?;
                walk.files.insert(path, Vec::new());
            } else {
                walk.files.insert(format!("{path}{name}"), self.contents(inode));
            }
        }
        Ok(())
    }

    fn number(&self, offset: usize, width: usize) -> usize {
        let bytes = self.0[offset..offset + width].iter().rev();
        bytes.fold(0, |value, &byte| value << 8 | usize::from(byte))
    }

    fn kind(&self, inode: usize) -> usize {
        self.number(Self::inode_offset(inode), 2)
    }

    fn indirect(&self, inode: usize) -> usize {
        self.number(Self::inode_offset(inode) + 12 + 4 * DIRECT, 4)
    }

    /// Every slot for a data block, with 0 for an empty one.
    fn blocks(&self, inode: usize) -> Vec<usize> {
        let list = |offset, count| (0..count).map(move |slot| self.number(offset + 4 * slot, 4));
        let indirect = self.indirect(inode);
        list(Self::inode_offset(inode) + 12, DIRECT)
            .chain(list(indirect * BLOCK, if indirect == 0 { 0 } else { BLOCK / 4 }))
            .collect()
    }

    fn contents(&self, inode: usize) -> Vec<u8> {
        let size = self.number(Self::inode_offset(inode) + 8, 4);
        let blocks = self.blocks(inode).into_iter();
        let bytes = blocks.flat_map(|block| &self.0[block * BLOCK..][..BLOCK]);
        bytes.copied().take(size).collect()
    }
}
