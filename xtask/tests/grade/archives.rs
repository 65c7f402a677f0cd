//! Archives as students make them, and as nobody should.

use crate::support::{Desk, PASSES, mock_files};
use std::io::{Cursor, Write};
use tar::EntryType::{self, Link, Regular, Symlink};
use xtask::submission::{Allowance, unpack};
use zip::write::{SimpleFileOptions, ZipWriter};

/// A tar file of (kind, name, contents or link target), with the names just as given.
fn tar_of(entries: &[(EntryType, &str, &str)]) -> Vec<u8> {
    let mut tar = tar::Builder::new(Vec::new());
    for &(kind, name, text) in entries {
        let (target, data) = if kind == Regular { ("", text) } else { (text, "") };
        let mut header = tar::Header::new_ustar();
        header.as_old_mut().name[..name.len()].copy_from_slice(name.as_bytes());
        header.set_link_name_literal(target).unwrap();
        header.set_entry_type(kind);
        header.set_size(data.len() as u64);
        header.set_cksum();
        tar.append(&header, data.as_bytes()).unwrap();
    }
    tar.into_inner().unwrap()
}

fn zip_of(files: impl IntoIterator<Item = (String, String)>) -> Vec<u8> {
    let mut zip = ZipWriter::new(Cursor::new(Vec::new()));
    for (name, text) in files {
        zip.start_file(name, SimpleFileOptions::default()).unwrap();
        zip.write_all(text.as_bytes()).unwrap();
    }
    zip.finish().unwrap().into_inner()
}

/// Unpacks into `out` with limits of 1 MiB and 100 entries, and gives the desk and the error, if any.
fn unpacked(archive: &[u8]) -> (Desk, String) {
    let desk = Desk::new();
    desk.write("archive", archive);
    desk.shell("mkdir out");
    let result =
        unpack(&desk.path("archive"), &desk.path("out"), &mut Allowance::new(1 << 20, 100));
    assert_eq!(desk.shell("ls -1; find out -type l"), "archive\nout\n");
    (desk, result.err().map(|error| format!("{error:#}")).unwrap_or_default())
}

#[track_caller]
fn assert_refused(archive: &[u8], reason: &str) {
    let (_, error) = unpacked(archive);
    assert!(error.contains(reason), "wanted `{reason}`, got `{error}`");
}

#[test]
fn the_usual_ways_to_call_tar_all_work() {
    let desk = Desk::new();
    desk.mock_tree("my project/xv6", PASSES);
    desk.mock_tree("my project/backup", "echo TEST FAILED");
    for command in [
        "tar -czf a.tar.gz -C 'my project' xv6",
        "tar -cf a.tar.gz -C 'my project' xv6",
        "tar -czf a.tar.gz --format=pax 'my project'",
        "tar -czf a.tar.gz -C 'my project/xv6' .",
        "tar -czf inner.tgz 'my project'; tar -czf a.tar.gz inner.tgz",
        "tar -czf - 'my project' | gzip >a.tar.gz",
        "tar -cJf a.tar.gz 'my project'",
        "tar -czf a.tar.gz --format=v7 'my project'",
        "bsdtar -czf - 'my project' >a.tar.gz",
        "bsdtar -cf a.tar.gz --format=7zip 'my project'",
        "cd 'my project/backup'; bsdtar -czf ../../a.tar.gz ../xv6",
        "tar -czPf a.tar.gz --transform 's|^|/home/|' 'my project'",
    ] {
        desk.shell(command);
        desk.grade_one("a.tar.gz").assert(0, "10/10");
    }
}

#[test]
fn a_choice_between_trees_is_said() {
    let desk = Desk::new();
    desk.mock_tree("work/backup", "echo TEST FAILED");
    desk.mock_tree("work/xv6", PASSES);
    desk.shell("tar -czf 1_proj3.tar.gz work");
    desk.grade_one("1_proj3.tar.gz")
        .assert(0, "work/backup was passed over for the tree named xv6");

    desk.shell("mv work/xv6 work/final; tar -czf 1_proj3.tar.gz work");
    desk.grade_one("1_proj3.tar.gz")
        .assert(1, "check: 2 different trees: 1_proj3.tar.gz/work/backup scores 0/10, ")
        .assert(1, "Counted: 1_proj3.tar.gz/work/final\n10/10");
}

#[test]
fn a_zip_from_windows_works() {
    let from_windows = |(name, text): (&str, String)| {
        (format!("New folder\\xv6\\{}", name.replace('/', "\\")), text.replace('\n', "\r\n"))
    };
    let folder = ("New folder\\xv6\\user\\".to_owned(), String::new());
    let desk = Desk::new();
    desk.write(
        "A.ZIP",
        zip_of([folder].into_iter().chain(mock_files(PASSES).into_iter().map(from_windows))),
    );
    desk.grade_one("A.ZIP").assert(0, "10/10");
}

#[test]
fn what_macos_adds_is_left_out() {
    let names = ["xv6/user/a.c", "xv6/user/._a.c", "._xv6", "__MACOSX/xv6/Makefile"];
    for archive in [
        tar_of(&names.map(|name| (Regular, name, "x"))),
        zip_of(names.map(|name| (name.into(), "x".into()))),
    ] {
        let (desk, error) = unpacked(&archive);
        assert_eq!(
            (desk.shell("find out -type f"), error),
            ("out/xv6/user/a.c\n".into(), "".into())
        );
    }
}

#[test]
fn files_from_an_earlier_build_do_not_count() {
    let desk = Desk::new();
    desk.mock_tree("xv6", "grep -q stale xv6.img || echo TEST PASSED");
    desk.write("xv6/kernel/main.d", "xv6.img: /another/machine/stddef.h\n");
    desk.write("xv6/xv6.img", "stale");
    desk.shell("touch -d tomorrow xv6/xv6.img; tar -czf a.tar.gz xv6");
    desk.grade_one("a.tar.gz").assert(0, "10/10");
    desk.grade_one("xv6").assert(0, "10/10");
}

#[test]
fn no_entry_lands_outside() {
    for name in ["../inside", "..\\inside", "/inside", "C:\\inside", "./../../inside"] {
        for archive in [tar_of(&[(Regular, name, "x")]), zip_of([(name.into(), "x".into())])] {
            assert_eq!(unpacked(&archive).0.read("out/inside"), "x");
        }
    }
    assert_refused(&tar_of(&[(Regular, "xv6/../../escaped", "x")]), "escapes the archive");
    assert_refused(&zip_of([("xv6/../../escaped".into(), "x".into())]), "escapes the archive");
}

#[test]
fn links_that_escape_are_left_out() {
    for (kind, target) in [(Symlink, "../.."), (Symlink, "/dev/null"), (Link, "../archive")] {
        let (desk, error) =
            unpacked(&tar_of(&[(kind, "xv6/link", target), (Regular, "xv6/a", "x")]));
        assert_eq!((desk.shell("ls out/xv6"), error), ("a\n".into(), "".into()));
    }
    let mut zip = ZipWriter::new(Cursor::new(Vec::new()));
    zip.add_symlink("link", "..", SimpleFileOptions::default()).unwrap();
    assert_eq!(unpacked(&zip.finish().unwrap().into_inner()).0.shell("ls out"), "");

    let desk = Desk::new();
    desk.mock_tree("xv6", PASSES);
    desk.shell("ln -s \"$PWD\" xv6/home; tar -czf 1_proj3.tar.gz xv6");
    desk.grade_one("1_proj3.tar.gz").assert(0, "xv6/home was left out");

    // With real links, `here/..` would be the folder above.
    let (desk, _) = unpacked(&tar_of(&[
        (Symlink, "here", "."),
        (Symlink, "up", "here/.."),
        (Regular, "up/x", "x"),
    ]));
    assert_eq!(desk.read("out/up/x"), "x");
}

#[test]
fn links_inside_the_archive_become_copies() {
    let (desk, error) = unpacked(&tar_of(&[
        (Symlink, "a/chained", "../soft"),
        (Symlink, "soft", "a/file"),
        (Regular, "a/file", "text"),
        (Link, "b/hard", "a/file"),
        (Link, "a/file", "a/file"),
        (Symlink, "folder", "a"),
        (Symlink, "a/.#file", "editor.lock"),
    ]));
    assert_eq!(error, "");
    for name in ["a/chained", "a/file", "soft", "b/hard", "folder/file"] {
        assert_eq!(desk.read(&format!("out/{name}")), "text");
    }
}

#[test]
fn the_size_limit_counts_all_files_and_the_copies_that_links_make() {
    let half = "x".repeat(1 << 19);
    let full = [(Regular, "a", &half[..]), (Regular, "b", &half)];
    assert_eq!(unpacked(&tar_of(&full)).1, "");
    for one_more in [(Regular, "c", "x"), (Symlink, "c", "a")] {
        assert_refused(&tar_of(&[full[0], full[1], one_more]), "unpacks to more than 1 MiB");
    }
    assert_refused(
        &zip_of(["a", "b", "c"].map(|name| (name.into(), half.clone()))),
        "unpacks to more than 1 MiB",
    );
    assert_refused(&tar_of(&[(Regular, "._a", ""); 101]), "more than 100 entries");
}

#[test]
fn the_command_states_its_size_limit() {
    let desk = Desk::new();
    desk.shell("truncate -s 1025M hole; tar --sparse -czf a.tar.gz hole");
    desk.grade_one("a.tar.gz").assert(1, "refused: it unpacks to more than 1024 MiB");
}

#[test]
fn damaged_files_are_named() {
    let desk = Desk::new();
    desk.mock_tree("xv6", PASSES);
    desk.shell("tar -czf a.tar.gz xv6");
    let whole = std::fs::read(desk.path("a.tar.gz")).unwrap();
    assert_refused(&whole[..whole.len() - 4], "the archive is damaged");
    assert_refused(&whole[..20], "the archive is damaged");
    assert_refused(b"PK\x03\x04 and no more", "the archive is damaged");
    assert_refused(b"<html>", "not a tar or zip archive");
    assert_refused(b"", "the file is empty");
}
