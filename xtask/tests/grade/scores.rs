//! The scores file: what a person typed stays, and it is read as spreadsheets save it.

use crate::support::{Answer, Desk, FAILS, PASSES, failing, in_download};
use crate::table::SCORES;

fn grade(desk: &Desk, only: &str) -> Answer {
    desk.grade("all", &["--only", only, "--csv=scores.csv"])
}

#[test]
fn what_was_typed_stays_and_a_run_that_disagrees_says_so() {
    let desk = Desk::new();
    desk.hand_in(&in_download("Ana_11", 1), FAILS);
    grade(&desk, "null,null2");
    desk.type_in("1", "null2", "10");
    desk.type_in("1", "problem", "=came to see me");
    let row = || ["score", "null", "null2", "problem"].map(|column| desk.cell("1", column));
    grade(&desk, "null")
        .assert(1, "kept: 1: `null2` stays \"10\"; the grader gives \"0\"")
        .assert(1, "kept: 1: `problem` stays");
    assert_eq!(row(), ["10", "0", "10", "=came to see me"]);

    // It is still the instructor's after the grader has agreed for a while.
    desk.hand_in(&in_download("Ana_11", 1), PASSES);
    assert!(!grade(&desk, "null,null2").assert(0, "20/20").text.contains("kept"));
    desk.hand_in(&in_download("Ana_11", 1), &failing("null2"));
    grade(&desk, "null,null2").assert(1, "`null2` stays");
    assert_eq!(row(), ["20", "10", "10", "=came to see me"]);

    desk.type_in("1", "null2", "0");
    desk.type_in("1", "score", "");
    desk.hand_in(&in_download("Ana_11", 1), &failing("null"));
    grade(&desk, "null,null2").assert(1, "`score` stays \"\"; the grader gives \"10\"");
    assert_eq!(row(), ["", "0", "10", "=came to see me"]);

    desk.shell("sed -i /^1,/d scores.csv");
    grade(&desk, "null");
    assert_eq!(row(), ["10", "0", "10", "null: it must work, but no"]);
}

#[test]
fn an_edit_made_during_a_run_stays() {
    let desk = Desk::new();
    desk.hand_in(&in_download("Ana_11", 1), PASSES);
    desk.hand_in(&in_download("Bo_12", 2), &format!("sleep 2; {PASSES}"));
    let xtask = desk.xtask(&["grade", "--xv6=all", "--only=null", "--csv=scores.csv"]);
    let limit = std::time::Duration::from_secs(60);
    let mut xtask = xtask::harness::Process::spawn(xtask, limit).unwrap();
    xtask.wait_for(&["1 of 2 graded"]).unwrap();
    desk.type_in("1", "score", "7");
    xtask.wait_for(&["The scores are in"]).unwrap();
    assert_eq!([desk.cell("1", "score"), desk.cell("2", "score")], ["7", "10"]);
}

#[test]
fn edits_outlast_a_new_name_for_the_file_and_the_loss_of_the_results() {
    let desk = Desk::new();
    desk.hand_in(&in_download("Ana_11", 1), FAILS);
    desk.grade("all", &["--only=null,null2", "--csv=draft.csv"]);
    desk.shell("mv draft.csv scores.csv");
    desk.type_in("1", "null2", "５");
    desk.grade_one("all").assert(1, "draft.csv, is gone. Name it with CSV=");
    grade(&desk, "null").assert(1, "`null2` stays \"５\"");

    desk.shell("rm -r results");
    grade(&desk, "null,null2").assert(1, "`null2` stays \"５\"");
    desk.hand_in(&in_download("Ana_11", 1), PASSES);
    grade(&desk, "null,null2");
    assert_eq!(["null", "score", "problem"].map(|it| desk.cell("1", it)), ["10", "15", ""]);
}

#[test]
fn a_row_is_still_the_students_once_its_name_or_id_is_edited() {
    let desk = Desk::new();
    desk.hand_in(&in_download("Ana_11", 1), PASSES);
    desk.hand_in("all/Bo_12_assignsubmission_file/final.tgz", FAILS);
    desk.hand_in("all/007_proj3.tgz", PASSES);
    desk.hand_in("all/8_proj3.tgz", PASSES);
    grade(&desk, "null").assert(1, "check: no ID");
    desk.type_in("1", "full name", "Ana Lima");
    desk.type_in("Bo", "problem", "");
    desk.type_in("Bo", "name", "2");
    desk.type_in("007", "name", "7.0");
    desk.type_in("8", "name", "008");
    desk.hand_in("2_proj3.tar.gz", PASSES);
    desk.grade_one("2_proj3.tar.gz").assert(0, "10/10");
    grade(&desk, "null").assert(0, "older than those from 2_proj3.tar.gz");
    let rows = "007,10,10,,10,\n1,10,10,,10,Ana Lima\n008,10,10,,10,\n2,10,10,,10,Bo\n";
    assert_eq!(desk.read(SCORES).split_once('\n').unwrap().1, rows);
}

#[test]
fn it_is_read_and_written_back_as_spreadsheets_save_it() {
    let utf16 = |text: &str| Vec::from_iter(text.encode_utf16().flat_map(u16::to_le_bytes));
    // The grader is to fill in the part in braces.
    let braces = regex::Regex::new(r"\{.*?\}").unwrap();
    for (form, is_utf16) in [
        ("name,late,score,out of,problem,null\n1,2 days,8,{10},,{10}\n", false),
        ("name;score;out of;problem;null;null2\n1;{17,5};{20};;{10};7,5\n", false),
        ("sep=;\nname;score;out of;problem;null\n1;8;{10};;{10}\n", false),
        ("Project 3,,\n,,\n,name,score,out of,problem,,null,\n,1,8,{10},,,{10},\n,,,,,,,\n", false),
        ("Name ,Score,Out of,Problem,null,x,x\n1,8,{10},,{10},a,b\nMean,8,,,,,\n", false),
        ("Name,name,score,out of,problem,null\n김민준,1,8,{10},,{10}\n", false),
        ("name\tscore\tout of\tproblem\tnull\n1\t8\t{10}\t늦음\t{10}\n", true),
    ] {
        let desk = Desk::new();
        desk.hand_in("all/1_proj3.tar.gz", PASSES);
        let before = braces.replace_all(form, "");
        let (before, after) = (before.replace('\n', "\r\n"), form.replace(['{', '}'], ""));
        let (marked, after) = (format!("\u{feff}{before}"), format!("\u{feff}{after}"));
        desk.write(SCORES, if is_utf16 { utf16(&marked) } else { before.into_bytes() });
        grade(&desk, "null").assert(0, "10/10");
        let saved = std::fs::read(desk.path(SCORES)).unwrap();
        let due = if is_utf16 { utf16(&after) } else { after.into_bytes() };
        assert!(saved == due, "{form}became\n{}", String::from_utf8_lossy(&saved));
    }
}

#[test]
fn one_that_cannot_be_read_is_left_alone_with_the_cause_and_the_remedy() {
    let desk = Desk::new();
    desk.hand_in("all/1_proj3.tar.gz", PASSES);
    for (bytes, said) in [
        (&b"name,score,out of,problem\n\xb1\xe8,8,10,\n"[..], "save it as CSV UTF-8"),
        (b"PK\x03\x04\0\0 a workbook", "save it as CSV UTF-8"),
        (b"ID,grade\n1,90\n", "no row has the headings `name`, `score`, `out of` and `problem`"),
        (b"name,score,out of,problem,score\n", "2 columns have the heading `score`"),
        (b"name,score,out of,problem\n1,8,10,late, ill\n", "starts with `1` has more cells"),
    ] {
        desk.write(SCORES, bytes);
        grade(&desk, "null").assert(2, "so it is left alone").assert(2, said);
        assert!(std::fs::read(desk.path(SCORES)).unwrap() == bytes);
        assert!(!desk.path("results").exists());
    }
}
