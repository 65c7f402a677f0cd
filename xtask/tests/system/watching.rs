//! `faults` and `pmap -t`. The pictures are tested in `front_door/picture.rs`.

use crate::support::{assert_holds, make, replace, tree_with_hook};
use anyhow::Result;
use regex::Regex;
use std::collections::BTreeSet;
use xtask::harness::{Boot, Guest, Program, Tree, repo_root};

fn at_prompt(tree: &Tree, boot: Boot) -> Result<Guest> {
    let mut guest = tree.boot(&boot)?;
    guest.wait_for_shell()?;
    Ok(guest)
}

fn install(tree: &Tree, code: &str) -> Result<()> {
    let headers = ["types.h", "user.h", "thread.h", "vmwatch.h"];
    let includes = headers.map(|header| format!("#include \"{header}\"\n")).concat();
    tree.install(&Program::new(includes + code))
}

/// The log's lines, without the instruction's address.
fn logged(output: &str) -> Vec<String> {
    let line = Regex::new(r"(?m)^(pid \d+) eip 0x[0-9a-f]+(: .*)").unwrap();
    line.captures_iter(output).map(|found| found[1].to_owned() + &found[2]).collect()
}

#[test]
fn each_kind_of_fault_is_logged_with_its_frames() -> Result<()> {
    let program = Program::load(&repo_root().join("xtask/tests/system/faults.c"))?;
    for tree in [testkit::built()?, testkit::built_large()?] {
        let output = tree.run(&program, &Boot::default().cpus(2))?.check()?;
        let due = Vec::from_iter(output.lines().filter_map(|line| line.strip_prefix("due: ")));
        assert_eq!(logged(&output), due, "{output}");
        assert_eq!(due.len(), 20);
    }
    Ok(())
}

#[test]
fn the_command_follows_children_through_exec_and_nobody_else() -> Result<()> {
    let tree = testkit::built()?;
    let mut guest = at_prompt(&tree, Boot::default().cpus(2))?;
    guest.command("echo 'echo one; tester' > script; mkdir away; cd away")?;
    let output = guest.command("faults sh /script")?;
    let pid = |line: &String| line.split(':').next().map(String::from);
    // The shell, echo, tester and tester's child.
    assert_eq!(BTreeSet::from_iter(logged(&output).iter().map(pid)).len(), 4, "{output}");
    assert_holds(&output, "TEST PASSED");
    assert_eq!(guest.command("tester")?, "TEST PASSED\n");

    assert_eq!(
        guest.command("faults; faults nothing; faults README")?,
        "usage: faults command [argument...]\nfaults: nothing: not found\n\
         faults: README: cannot run: not a program, or out of memory\n"
    );
    Ok(())
}

#[test]
fn of_threads_that_race_for_a_page_just_one_is_said_to_have_zeroed_it() -> Result<()> {
    let tree = testkit::built()?;
    install(
        &tree,
        "char *heap;
        volatile int arrived;
        void race(void *unused) {
          for (__sync_fetch_and_add(&arrived, 1); arrived < 4;) {}
          for (int page = 0; page < 100; page++) heap[page * 4096] = 1;
          exit();
        }
        int main(void) {
          heap = sbrk(100 * 4096);
          for (int i = 0; i < 4; i++) thread_create(race, 0);
          while (thread_join() > 0) {}
          exit();
        }",
    )?;
    let output = at_prompt(&tree, Boot::default().cpus(4))?.command("faults tester")?;
    let mut lines = logged(&output);
    lines.retain(|line| line.contains("(heap)") && !line.contains("nothing: another thread"));
    let pages = BTreeSet::from_iter(lines.iter().filter_map(|line| line.split(' ').nth(3)));
    assert!(lines.iter().all(|line| line.contains("zeroed")), "{output}");
    assert_eq!((lines.len(), pages.len()), (100, 100), "{output}");
    Ok(())
}

#[test]
fn a_fault_under_the_consoles_own_lock_is_logged() -> Result<()> {
    let tree = tree_with_hook("", r#"cprintf("%s>\n", (char *)proc->sz - 1);"#)?;
    install(&tree, "int main(void) { sbrk(4096); uptime(); exit(); }")?;
    let output = at_prompt(&tree, Boot::default().cpus(2))?.command("faults tester")?;
    let whole = Regex::new(r"kernel read 0x\w+FFF \(heap\): zeroed frame 0x\w+\n>\n$")?;
    assert!(whole.is_match(&output), "{output}");
    Ok(())
}

#[test]
fn a_fault_that_finds_no_frame_is_logged() -> Result<()> {
    let tree = testkit::built_large()?;
    install(
        &tree,
        "int main(void) {
          struct pmap map;
          pmap(0, &map);
          for (char *at = sbrk(1 << 28);; at += 4096) {
            if (--map.free_pages == 200) log_faults(1);
            *at = 1;
          }
        }",
    )?;
    let output = at_prompt(&tree, Boot::default().variable("OVERCOMMIT", 1))?.command("tester")?;
    assert_holds(&output, "(heap): refused: out of memory\n");
    Ok(())
}

#[test]
fn a_program_of_the_students_own_takes_the_name_faults() -> Result<()> {
    let tree = testkit::built()?;
    replace(&tree.path().join("user/makefile.mk"), "\tcat \\\n", "\tcat faults \\\n")?;
    std::fs::create_dir(tree.path().join("user/faults"))?;
    for file in ["user/faults/own.c", "user/faults.c"] {
        // It has its own use for the names of vmwatch.h too.
        let program = format!(
            "#include \"types.h\"\n#include \"user.h\"\nchar *log_faults = \"{file}\";\n\
             int main(void) {{ printf(1, \"%s\\n\", log_faults); exit(); }}"
        );
        tree.write(file, program)?;
        assert!(!make(&tree, &[])?.contains("vmwatch"));
        assert_eq!(at_prompt(&tree, Boot::default())?.command("faults")?, format!("{file}\n"));
    }
    Ok(())
}

/// The fields of each line that starts with this word.
fn lines_of<'a>(table: &'a str, first: &str) -> Vec<Vec<&'a str>> {
    let lines = table.lines().map(|line| Vec::from_iter(line.split_whitespace()));
    lines.filter(|fields| fields[0].starts_with(first)).collect()
}

#[test]
fn the_tables_of_a_large_process_agree_with_its_pages() -> Result<()> {
    let tree = testkit::built_large()?;
    install(
        &tree,
        r#"int main(void) {
          char *heap = sbrk(10 << 20);
          heap[8 << 20] = *(char *)shmem_access(0);
          printf(1, "ready\n");
          sleep(100000);
          exit();
        }"#,
    )?;
    let mut guest = at_prompt(&tree, Boot::default())?;
    guest.send("tester &\n")?;
    guest.expect(r"(?s)ready.*\$ |\$ .*ready\n")?;
    guest.command("echo")?;
    let (tables, pages) = (guest.command("pmap -t 4")?, guest.command("pmap -p 4")?);

    let pdes = lines_of(&tables, "PDE");
    let indexes = Vec::from_iter(pdes.iter().map(|fields| fields[1]));
    assert_eq!(indexes, ["0", "1", "2", "511", "512"], "{tables}");
    assert_eq!(pdes[1][2..].join(" "), "0x00400000 0x00000200 (its table is only reserved)");

    let ptes = lines_of(&tables, "PTE");
    let [page_0, user @ .., kernel] = &ptes[..] else { panic!("{tables}") };
    assert_eq!(page_0[1..4], ["0", "0x00000000", "0x00000000"]);
    assert_eq!(kernel[1..9].join(" "), "0 0x80000000 0x00000063 P W - A D");
    let mapped = user.iter().map(|fields| (fields[2], &fields[3][..7]));
    let listed = lines_of(&pages, "0x");
    let listed = listed.iter().map(|fields| (fields[0], &fields[1][..7]));
    assert_eq!(Vec::from_iter(mapped), Vec::from_iter(listed));
    assert_eq!(user[user.len() - 1][4..].join(" "), "P W U A -");
    Ok(())
}

/// Drops what varies. Whether the parent or the child is the one to copy the stack varies too.
fn steady(output: &str) -> String {
    let varying = Regex::new(r".*\(stack\).*\n|(pid|process|cpu|eip) \w+|machine: .*").unwrap();
    let frame = Regex::new(r"0x(?:00)?([1-9][0-9A-F]{2})([0-9A-F]{3})\b").unwrap();
    let output = varying.replace_all(output, "");
    let mut seen = Vec::new();
    let renamed = frame.replace_all(&output, |found: &regex::Captures| {
        seen.push(found[1].to_owned());
        format!("{:?}{}", seen.iter().position(|it| *it == found[1]), &found[2])
    });
    renamed.into()
}

#[test]
fn the_page_on_watching_shows_real_output() -> Result<()> {
    let page = std::fs::read_to_string(repo_root().join("docs/watching.md"))?;
    let example = Regex::new(r"```c\n([^`]*)```\n\n```console\n\$ (.*)\n([^`]*)```")?;
    let tree = testkit::built()?;
    assert_eq!(example.captures_iter(&page).count(), 2);
    for (_, [source, command, shown]) in example.captures_iter(&page).map(|it| it.extract()) {
        tree.install(&Program::new(source))?;
        let output = at_prompt(&tree, Boot::default().cpus(2))?.command(command)?;
        println!("{output}");
        assert_eq!(steady(&output), steady(shown));
        assert_eq!(output.lines().count(), shown.lines().count());
    }
    Ok(())
}
