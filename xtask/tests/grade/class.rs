//! A folder of submissions: the table and the CSV file.

use crate::support::{Desk, PASSES, snapshot};

fn hand_in(desk: &Desk, file: &str, test: &str) {
    desk.mock_tree("xv6", test);
    desk.shell(&format!("mkdir -p \"$(dirname 'class/{file}')\"; tar -czf 'class/{file}' xv6"));
}

#[test]
fn one_submission_cannot_cost_another_its_points() {
    let desk = Desk::new();
    hand_in(&desk, "001_proj3.tar.gz", "echo 'cpu0: panic: remap'");
    desk.write("class/002_proj3.rar", "Rar!");
    hand_in(&desk, "003_proj3.tar.gz", PASSES);
    hand_in(
        &desk,
        "Ana/004_proj3.tar.gz",
        "grep -q bounds.c user/tester.c && echo TEST FAILED: why; echo TEST PASSED",
    );
    desk.mock_tree("class/Bo/xv6", PASSES);
    desk.write("class/._003_proj3.tar.gz", "from macOS");
    let before = snapshot(&desk.path("class"));

    desk.grade("class", &["--only", "null,bounds", "--csv", "scores.csv"]).assert(
        1,
        "\
name           tests    score  problem
001            FF        0/20  kernel panic: remap
002_proj3.rar  FF        0/20  not a tar.gz, tar or zip archive
003            ..       20/20
Ana            .F       10/20  bounds: why
Bo             ..       20/20
",
    );
    assert_eq!(
        desk.read("scores.csv"),
        "\u{feff}\
name,score,out of,problem,null,bounds
'001,0,20,kernel panic: remap,0,0
'002_proj3.rar,0,20,\"not a tar.gz, tar or zip archive\",0,0
'003,20,20,,10,10
Ana,10,20,bounds: why,10,0
Bo,20,20,,10,10
"
    );
    assert!(desk.read("results/001/bounds.txt").contains("panic: remap"));
    assert_eq!(snapshot(&desk.path("class")), before);
}

#[test]
fn names_and_reasons_stay_text_in_a_spreadsheet() {
    let desk = Desk::new();
    let risky = ["+1", "-1", "007", "1E5", "=1+1", "@SUM(1)", "Mar-1", "TRUE"];
    for name in risky.iter().chain(&["Mark1x", "a,\"b\"", "b;=1", "김민준"]) {
        hand_in(&desk, &format!("{name}.tgz"), "echo 'TEST FAILED: =2+2'");
    }
    desk.grade("class", &["--only", "null", "--csv", "class/scores.csv"]).assert(1, "김민준");

    let rows = csv::Reader::from_path(desk.path("class/scores.csv")).unwrap().into_records();
    let rows: Vec<_> = rows.map(Result::unwrap).collect();
    let (quoted, plain): (Vec<_>, Vec<_>) =
        rows.iter().map(|row| &row[0]).partition(|name| name.starts_with('\''));
    assert_eq!(quoted, risky.map(|name| format!("'{name}")));
    assert_eq!(plain, ["Mark1x", "a,\"b\"", "b,=1", "김민준"]);
    assert!(rows.iter().all(|row| &row[3] == "'=2+2"));
}

#[test]
fn two_files_from_one_student_get_a_row_each() {
    let desk = Desk::new();
    hand_in(&desk, "7_proj3.tar.gz", PASSES);
    hand_in(&desk, "7_proj3.tgz", PASSES);
    desk.grade_one("class").assert(0, "\n7_proj3.tar.gz  . ").assert(0, "\n7_proj3.tgz     . ");
}

#[test]
fn a_folder_around_one_tree_is_that_tree() {
    let desk = Desk::new();
    desk.mock_tree("project/xv6", PASSES);
    desk.write("project/report.pdf", "");
    desk.grade_one("project").assert(0, "pass 10/10\n10/10\n");
}
