//! `rustvm/lib.rs` lists the layers from the bottom up, and each may use only those before it.

use std::fs;
use std::path::{Path, PathBuf};

fn sources(path: PathBuf) -> Vec<PathBuf> {
    match fs::read_dir(&path) {
        Ok(folder) => folder.flat_map(|entry| sources(entry.unwrap().path())).collect(),
        Err(_) => Vec::from_iter([path.with_extension("rs")].into_iter().filter(|it| it.exists())),
    }
}

#[test]
fn each_uses_only_those_before_it() {
    let root = Path::new(&std::env::var_os("CARGO_MANIFEST_DIR").unwrap()).join("rustvm");
    let lib = fs::read_to_string(root.join("lib.rs")).unwrap();
    let modules =
        lib.lines().filter_map(|line| line.trim_start_matches("pub ").strip_prefix("mod "));
    let layers = Vec::from_iter(modules.filter_map(|rest| rest.split(';').next()));
    assert_eq!(layers.last(), Some(&"ffi"), "the top layer may use any, so it is not checked");

    for (index, layer) in layers[..layers.len() - 1].iter().enumerate() {
        let files = sources(root.join(layer));
        assert!(!files.is_empty(), "the layer `{layer}` has no source");
        for file in files {
            let source = fs::read_to_string(&file).unwrap();
            let is_top = file.ends_with("mod.rs") || file.parent() == Some(&root);
            let way_out = if is_top { "super::" } else { "super::super::" };
            for (line, number) in source.lines().zip(1..) {
                // `debug!` alone may reach up, to the console.
                let code = line.split("//").next().unwrap().replace("$crate::ffi::print_line", "");
                let paths = code.split("crate::").skip(1).chain(code.split(way_out).skip(1));
                for path in paths {
                    let used =
                        path.split(|it: char| !it.is_alphanumeric() && it != '_').next().unwrap();
                    assert!(
                        layers[..=index].contains(&used),
                        "{}:{number}: `{layer}` may use only {:?}, by their own paths:\n{line}",
                        file.display(),
                        &layers[..index],
                    );
                }
            }
        }
    }
}
