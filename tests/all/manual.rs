//! The README and the tutorial, run as they are printed; and the links between the pages.
//!
//! A `sh` block is run, a `text` block is what the block before it must print, and a block that is headed by a
//! language and a name is written to the file of that name.

use std::path::Path;

use crate::harness::{PROGRAM, Postgres, Run, checkout, query};

/// Stands in for a person at a terminal: answers come as tables, and a server is left running on a free port.
const TERMINAL: &str = r#"
set -euo pipefail
server=
stop() { if [ -n "$server" ]; then kill "$server"; wait "$server"; server=; fi; }
trap stop EXIT
cargo() { [ "$*" = "install --locked --path ." ]; }
ontofold() {
    stop
    case "$*" in
    query*) "$PROGRAM" "$@" --format table --strict ;;
    serve* | *--serve*)
        : >served
        "$PROGRAM" "$@" --bind 0 >served &
        server=$!
        until address=$(grep '^http://' served); do kill -0 "$server"; sleep 0.05; done
        curl -fsS "${address}health"
        ;;
    *) "$PROGRAM" "$@" ;;
    esac
}
"#;
const END_OF_BLOCK: &str = "-- end of block --";

/// Runs the blocks of a page in one shell, and returns what each printed.
fn follow(page: &str, tables: &str) -> Vec<String> {
    let (embedded, users) = (Postgres::stopped(), Postgres::start());
    query(&users.url("postgres"), tables);
    let text = std::fs::read_to_string(checkout(page)).unwrap();
    let (mut script, mut expected) = (TERMINAL.to_owned(), Vec::new());
    for block in text.split("```").skip(1).step_by(2) {
        let (head, body) = block.split_once('\n').unwrap();
        match head.split_once(' ') {
            Some((_, file)) => script += &format!("cat >{file} <<'FILE'\n{body}FILE\n"),
            None if head == "text" => *expected.last_mut().unwrap() = body,
            None => {
                assert_eq!(head, "sh");
                let body = body.replace("postgres://localhost/shop", &users.url("postgres"));
                script += &body.replace("http://127.0.0.1:7878/", "${address}");
                script += &format!("echo '{END_OF_BLOCK}'\n");
                expected.push("");
            }
        }
    }
    let mut shell = embedded.command_of("bash", &["-c", &script]);
    let output = Run::of(shell.env("PROGRAM", PROGRAM)).ok();
    let printed: Vec<String> = output.split_terminator(&format!("{END_OF_BLOCK}\n")).map(words_by_line).collect();
    assert_eq!(printed.len(), expected.len());
    for (printed, expected) in printed.iter().zip(expected) {
        let mut lines = printed.lines();
        for wanted in words_by_line(expected).lines() {
            assert!(lines.any(|line| line == wanted), "{page} shows {wanted:?}, which is not in order in:\n{printed}");
        }
    }
    printed
}

/// The text without the bars and the padding of a table.
fn words_by_line(text: &str) -> String {
    text.replace('│', " ").lines().map(|line| line.split_whitespace().collect::<Vec<_>>().join(" ") + "\n").collect()
}

#[test]
#[ignore = "needs bash and curl"]
fn the_readme_works() {
    let printed = follow("README.md", "CREATE TABLE album AS SELECT 'Kind of Blue' AS title");
    assert!(printed[0].contains("E. F. Codd") && printed[1].contains("Kind of Blue"), "{printed:?}");
}

#[test]
#[ignore = "needs bash, curl and psql"]
fn the_tutorial_works() {
    assert!(follow("docs/tutorial.md", "").len() > 5);
}

#[test]
#[ignore = "needs the checkout, of which the package holds only a part"]
fn every_link_leads_somewhere_and_every_page_is_listed() {
    let read = |page: &Path| std::fs::read_to_string(page).unwrap();
    let readme = Path::new(&checkout("README.md")).to_owned();
    let docs = std::fs::read_dir(checkout("docs")).unwrap().map(|entry| entry.unwrap().path());
    let mut broken = Vec::new();
    for page in docs.filter(|file| file.extension().is_some_and(|end| end == "md")).chain([readme.clone()]) {
        let name = page.file_name().unwrap().to_str().unwrap();
        assert!(page == readme || read(&readme).contains(&format!("(docs/{name})")), "the README lacks {name}");
        let text = read(&page);
        let links = text.split("](").skip(1).filter_map(|rest| Some(rest.split_once(')')?.0));
        for link in links.filter(|link| !link.contains("://")) {
            let (file, part) = link.split_once('#').unwrap_or((link, ""));
            let target = if file.is_empty() { page.clone() } else { page.with_file_name(file) };
            let is_part = |line: &str| line.starts_with('#') && anchor(line) == part;
            if !target.exists() || !(part.is_empty() || read(&target).lines().any(is_part)) {
                broken.push(format!("{name}: {link}"));
            }
        }
    }
    assert!(broken.is_empty(), "{broken:#?}");
}

fn anchor(heading: &str) -> String {
    let words = heading.trim_start_matches(['#', ' ']).to_lowercase().replace(' ', "-");
    words.chars().filter(|&c| c.is_alphanumeric() || c == '-' || c == '_').collect()
}
