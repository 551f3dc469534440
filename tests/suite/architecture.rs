//! Imports point down the list of folders in the development page, and form no circle.

use std::collections::{BTreeMap, BTreeSet};
use std::fs;
use std::path::{Path, PathBuf};

fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

/// The code of each file below `folder`, without comments and unit tests.
fn sources(folder: &Path) -> BTreeMap<PathBuf, String> {
    let mut found = BTreeMap::new();
    for path in fs::read_dir(folder).unwrap().map(|entry| entry.unwrap().path()) {
        if path.is_dir() {
            found.extend(sources(&path));
        } else if !path.ends_with("tests.rs") {
            let text = fs::read_to_string(&path).unwrap();
            let code = text.split("#[cfg(test)]\nmod tests {").next().unwrap().lines();
            found.insert(path, code.filter(|line| !line.trim().starts_with("//")).collect::<Vec<_>>().join("\n"));
        }
    }
    found
}

/// The names that follow `prefix` in `code`: one, or the first word of each item in braces.
fn named_after<'a>(code: &'a str, prefix: &str) -> Vec<&'a str> {
    let first_word =
        |text: &'a str| text.trim().split(|letter: char| !letter.is_alphanumeric() && letter != '_').next();
    let items = code.split(prefix).skip(1).flat_map(|rest| match rest.strip_prefix('{') {
        Some(list) => list.split('}').next().unwrap().split(',').collect(),
        None => vec![rest],
    });
    items.filter_map(first_word).filter(|word| !word.is_empty()).collect()
}

#[test]
fn imports_point_down() {
    let page = fs::read_to_string(root().join("docs/development.md")).unwrap();
    let order = named_after(&page, "\n| `src/");
    let level =
        |name: &str| order.iter().position(|listed| *listed == name).unwrap_or_else(|| panic!("{name} is not listed"));
    for (path, code) in sources(&root().join("src")) {
        let top = path.strip_prefix(root().join("src")).unwrap().iter().next().unwrap();
        let own = top.to_str().unwrap().trim_end_matches(".rs");
        for used in named_after(&code, "crate::") {
            assert!(level(used) >= level(own), "{} imports {used}", path.display());
        }
    }
}

#[test]
fn the_files_of_a_folder_form_no_circle() {
    let mut imports: BTreeMap<PathBuf, BTreeSet<PathBuf>> = BTreeMap::new();
    for (path, code) in sources(&root().join("src")).into_iter().filter(|(path, _)| !path.ends_with("mod.rs")) {
        let siblings =
            named_after(&code, "use super::").into_iter().map(|name| path.with_file_name(name).with_extension("rs"));
        let siblings: BTreeSet<PathBuf> = siblings.collect();
        assert!(siblings.iter().all(|file| file.exists()), "{} imports from its mod.rs", path.display());
        imports.insert(path, siblings);
    }
    while let Some(leaf) =
        imports.keys().find(|file| imports[*file].iter().all(|used| !imports.contains_key(used))).cloned()
    {
        imports.remove(&leaf);
    }
    assert!(imports.is_empty(), "{imports:#?}");
}
