//! What goes back into Moodle. Most cases start from results that release dc2d2d1 stored.

use crate::support::{Answer, Desk, PASSES, in_download};
use crate::table::SCORES;
use std::time::UNIX_EPOCH;

/// `dc2d2d1/make.sh` says what they hold: Ana fails one test, Bo's late archive passes all, and
/// Cy and Di have one ID.
fn old_results() -> Desk {
    let desk = Desk::new();
    desk.write("old.tar.gz", include_bytes!("dc2d2d1/results.tar.gz"));
    desk.shell("tar -xzf old.tar.gz");
    desk
}

/// A run that changes no mark.
fn refresh(desk: &Desk, more: &[&str]) -> Answer {
    desk.grade("late/2_proj3.tar.gz", &[&["--only=null", "--csv=scores.csv"], more].concat())
}

/// A download in which each of these scores 0 at once, and beyond doubt.
fn download_of(names: &[&str]) -> Desk {
    let desk = Desk::new();
    desk.tree_that_runs("exit 1");
    for (id, name) in (1..).zip(names) {
        desk.write(&in_download(name, id), "");
        desk.shell(&format!("tar -czf '{}' xv6", in_download(name, id)));
    }
    desk
}

#[test]
fn results_that_dc2d2d1_stored_open_whole() {
    let desk = old_results();
    let texts = "cat results/*/feedback.txt results/*/null2.txt | grep -v 'Passes when'";
    let kept = || (desk.read(SCORES), desk.shell(texts));
    let (before, worksheet) = (kept(), desk.worksheet());
    assert!(!refresh(&desk, &[]).assert(0, "cell): 3 Cy, 3 Di\n").text.contains("kept"));
    assert_eq!(kept(), before);
    assert_eq!(desk.worksheet(), worksheet[..2]);

    // That release did not record that Bo's archive came late, so the instructor is asked.
    let class = desk.grade_one("all");
    assert_eq!(class.text.matches("may be newer").count(), 1, "{}", class.text);
    assert_eq!(kept().1, before.1);
    assert_eq!(desk.cell("2", "score"), "220");
    refresh(&desk, &["--newest"]);
    desk.grade_one("all").assert(1, "older than those from late/2_proj3.tar.gz");
    assert_eq!(kept(), before);
}

#[test]
fn so_do_edits_that_were_made_in_its_scores_file() {
    let desk = old_results();
    desk.type_in("1", "bounds", "5");
    desk.type_in("2", "score", "198");
    desk.type_in("2", "full name", "Bo Li");
    desk.grade("all", &["--only=bounds", "--csv=scores.csv"]);
    refresh(&desk, &["--newest", "--max=220"]);
    assert_eq!(desk.grades(), ["11 215.00", "12 198.00"]);
    assert_eq!(desk.read(SCORES).lines().count(), 5);
}

#[test]
fn moodle_gets_the_instructors_score_in_the_worksheet_and_the_feedback() {
    let desk = old_results();
    desk.type_in("1", "score", "110");
    refresh(&desk, &[]);
    // The scores file is remembered.
    desk.type_in("2", "out of", "440");
    desk.grade_one("late/2_proj3.tar.gz");
    assert_eq!(desk.grades(), ["11 50.00", "12 50.00"]);
    desk.shell("mkdir sent; bsdtar -xf results/moodle-feedback.zip -C sent");
    assert_eq!(desk.shell("ls -1 sent").lines().count(), 2);
    let sent = desk.read("sent/Ana_11_assignsubmission_file_/feedback.txt");
    let score = "Score: 110/220, as your instructor set it. The tests gave 210/220.\n";
    assert!(sent.contains(score) && sent == desk.read("results/1/feedback.txt"), "{sent}");

    desk.type_in("1", "score", "210");
    refresh(&desk, &[]);
    assert!(desk.read("results/1/feedback.txt").contains("Score: 210/220\n"));
}

#[test]
fn a_row_gets_a_new_time_only_when_its_grade_changes() {
    let desk = old_results();
    desk.shell("sed -i 's/@[0-9]*/@1000/' results/moodle-grades.csv");
    let start = UNIX_EPOCH.elapsed().unwrap().as_secs();
    let are_new = |more: &[&str]| {
        refresh(&desk, more);
        let time = |row: &Vec<String>| row[3][1..].parse::<u64>().unwrap();
        Vec::from_iter(desk.worksheet().iter().map(|row| time(row) >= start))
    };
    desk.type_in("2", "problem", "Check: was it on time?");
    assert_eq!(are_new(&[]), [false]);
    desk.type_in("2", "problem", "it was");
    desk.type_in("1", "score", "200");
    assert_eq!(are_new(&[]), [true, false]);
    assert_eq!(are_new(&["--max=220"]), [true, true]);
}

#[test]
fn a_check_keeps_a_row_out_until_it_is_settled() {
    let desk = download_of(&["Ana_11"]);
    desk.write("all/Bo_12_assignsubmission_file/2_proj3.tar.gz", "not an archive");
    desk.grade("all", &[])
        .assert(1, "a check is open (settle it in a scores file, which CSV= names): 2\n");
    let grade = || desk.grade("all", &["--csv=scores.csv"]);
    grade().assert(1, "delete it from the `problem` cell): 2\n");
    assert_eq!(desk.grades(), ["11 0.00"]);

    desk.type_in("2", "problem", "asked twice");
    for _ in 0..2 {
        assert!(!grade().text.contains("check:"));
        assert_eq!(desk.grades(), ["11 0.00", "12 0.00"]);
    }
    desk.write("all/Bo_12_assignsubmission_file/2_proj3.tar.gz", "nor is this");
    grade();
    assert_eq!(desk.cell("2", "problem"), "asked twice check: there was nothing to grade");
    assert_eq!(desk.grades(), ["11 0.00"]);
}

#[test]
fn what_moodle_cannot_be_given_is_left_out_and_listed() {
    for (edit, said) in [
        ("s/^1,210/1,absent/", "as `score` or `out of` is not a number: 1\n"),
        ("s/^1,210/1,230/", "Moodle would skip it: 1\n"),
        ("s/,10,Ana/,,Ana/", "as some tests have no mark: 1\n"),
        ("/^1,/d", "as they have no row in the scores file: 1\n"),
        ("/^1,/p", "several rows in the scores file (keep one): 1\n"),
        ("s/^1,\\(.*\\)Ana/9,\\1Ed/", "as they are tied to nobody in Moodle's download: 9\n"),
    ] {
        let desk = old_results();
        refresh(&desk, &[]);
        desk.shell(&format!("sed -i '{edit}' scores.csv"));
        refresh(&desk, &[]).assert(0, said);
        assert_eq!(desk.grades(), ["12 100.00"], "{edit}");
    }
}

#[test]
fn a_late_archive_with_an_id_that_two_have_replaces_neither() {
    let desk = old_results();
    desk.hand_in("3_proj3.tar.gz", PASSES);
    desk.grade("3_proj3.tar.gz", &["--only=null", "--csv=scores.csv"])
        .assert(1, "check: Cy has the same ID\ncheck: Di has the same ID")
        .assert(1, "tied to nobody in Moodle's download: 3\n");
    assert!(desk.read("results/3-2/feedback.txt").starts_with("3 Di\nScore: 210/220"));
}

#[test]
fn a_groups_number_is_not_sent_as_a_participants() {
    for names in [["Group A_7", "Pagers_8"], ["1조_7", "2조_8"], ["Pagers_8", "Nobody's"]] {
        let desk = download_of(&[]);
        for (id, name) in (1..).zip(names) {
            let folder = format!("all/{name}_assignsubmission_file");
            desk.shell(&format!("mkdir -p \"{folder}\"; cp -R xv6 \"{folder}/{id}_proj3\""));
        }
        desk.grade("all", &[]).assert(1, "the download is of groups").assert(1, "): 1, 2\n");
        assert_eq!(desk.shell("ls -1 results"), "1\n2\n");
    }
    let desk = download_of(&["Pagers_8"]);
    desk.grade("all", &[]).assert(1, "If students handed in as groups, upload neither");
    for flags in [&["--teams=1"][..], &[]] {
        desk.grade("all", flags).assert(1, "the download is of groups");
        assert_eq!(desk.shell("ls -1 results"), "1\n");
    }
    let desk = download_of(&["Al Team_8"]);
    desk.grade("all", &["--teams=0"]);
    assert_eq!(desk.grades(), ["8 0.00"]);
}

#[test]
fn names_are_text_in_the_worksheet_and_safe_in_the_zip() {
    let desk = download_of(&["=1+1_11", "조민준_12", "Ana_B. C_13"]);
    desk.grade_one("all").assert(1, "as some tests have no mark: 1, 2, 3\n");
    desk.grade("all", &[]).assert(1, "For Moodle: 3 grades out of 100");
    assert!(desk.read("results/moodle-grades.csv").starts_with('\u{feff}'));
    let names = Vec::from_iter(desk.worksheet().into_iter().map(|row| row[1].clone()));
    assert_eq!(names, ["'=1+1", "조민준", "Ana B  C"]);
    let entries = desk.shell("bsdtar -tf results/moodle-feedback.zip 'Ana*'");
    assert_eq!(entries, "Ana B  C_13_assignsubmission_file_/feedback.txt\n");
}
