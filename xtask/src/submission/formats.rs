//! Knows an archive by its first bytes, and takes off its compression.

use anyhow::{Context, Result, ensure};
use flate2::bufread::GzDecoder;
use std::fs::File;
use std::io::{self, BufRead, BufReader, Read, Seek};
use std::path::Path;
use std::process::{Command, Stdio};

pub const TAR_BLOCK: u64 = 512;
const GZIP: &[u8] = b"\x1f\x8b";
pub const DAMAGED: &str = "the archive is damaged";

/// Formats that a program on the host turns into a tar file: how each starts, and that command.
const BY_PROGRAM: [(&[u8], &str); 5] = [
    (b"\xfd7zXZ", "xz -dc"),
    (b"BZh", "bzip2 -dc"),
    (b"\x28\xb5\x2f\xfd", "zstd -dc"),
    (b"7z\xbc\xaf", "bsdtar -cf - @-"),
    (b"Rar!", "bsdtar -cf - @-"),
];

pub enum Format {
    Tar,
    Zip,
    Gzip,
    ByProgram(&'static str),
}

pub fn format_of(mut file: &File) -> io::Result<Option<Format>> {
    let mut start = Vec::new();
    file.rewind()?;
    file.take(TAR_BLOCK).read_to_end(&mut start)?;
    file.rewind()?;
    let by_program = BY_PROGRAM.iter().find(|(magic, _)| start.starts_with(magic));
    Ok(match &start[..] {
        _ if start.get(257..262) == Some(b"ustar") => Some(Format::Tar),
        _ if start.starts_with(GZIP) => Some(Format::Gzip),
        [b'P', b'K', ..=8, ..] => Some(Format::Zip),
        _ => by_program.map(|(_, command)| Format::ByProgram(command)),
    })
}

pub fn is_archive(path: &Path) -> bool {
    File::open(path).and_then(|file| format_of(&file)).is_ok_and(|format| format.is_some())
}

/// Takes off one layer, into a file with no name. `too_large` is the error if it fills `room`.
pub fn decompress(file: File, format: Format, mut room: u64, too_large: &str) -> Result<File> {
    let mut plain = tempfile::tempfile()?;
    let mut copy = |from: &mut dyn Read| {
        room -= io::copy(&mut from.take(room), &mut plain).context(DAMAGED)?;
        ensure!(room > 0, "{too_large}");
        Ok(())
    };
    if let Format::ByProgram(command) = format {
        let (program, flags) = command.split_once(' ').unwrap_or_default();
        let mut filter = Command::new(program);
        filter.args(flags.split(' ')).stdin(file).stdout(Stdio::piped()).stderr(Stdio::null());
        let mut filter =
            filter.spawn().with_context(|| format!("this kind of archive needs {program}"))?;
        let copied = copy(&mut filter.stdout.take().context("no pipe")?);
        let status = filter.wait()?;
        copied?;
        ensure!(status.success(), DAMAGED);
    } else {
        // As gzip does, ignore what follows the last member: bsdtar pads it with zeros.
        let mut rest = BufReader::new(file);
        while rest.fill_buf()?.first() == GZIP.first() {
            copy(&mut GzDecoder::new(&mut rest))?;
        }
    }
    Ok(plain)
}
