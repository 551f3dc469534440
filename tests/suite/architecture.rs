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

/// A call of one of these on an unknown receiver tells nothing.
const NAMES_OF_STANDARD_METHODS: [&str; 7] = ["join", "reduce", "scan", "store", "trim", "write", "open"];

/// A function, as far as the layout that rustfmt gives it tells.
struct Function {
    file: PathBuf,
    line: usize,
    /// The type of the `impl` that it stands in.
    owner: Option<String>,
    name: String,
    /// Without comments and white space.
    body: String,
    /// The words in the `use` declarations of its file.
    imports: BTreeSet<String>,
    is_collective: bool,
    /// Its doc comment says why the other ranks need not call it, though it reaches a collective function.
    is_exempt: bool,
}

fn is_in_name(letter: char) -> bool {
    letter.is_alphanumeric() || letter == '_'
}

fn leading_name(text: &str) -> &str {
    text.split(|letter| !is_in_name(letter)).next().unwrap()
}

fn functions(file: &Path) -> Vec<Function> {
    let text = fs::read_to_string(file).unwrap();
    let lines: Vec<&str> = text.split("#[cfg(test)]\nmod tests {").next().unwrap().lines().collect();
    let declarations = text.split("\nuse ").skip(1).map(|rest| rest.split(';').next().unwrap());
    let imports: BTreeSet<String> = declarations
        .flat_map(|declaration| declaration.split(|letter| !is_in_name(letter)))
        .map(String::from)
        .collect();
    let mut found = Vec::new();
    let mut owner = None;
    for (index, line) in lines.iter().enumerate() {
        if line.starts_with("impl") {
            let implemented = line.rsplit(" for ").next().unwrap().rsplit("> ").find(|rest| rest.len() > 1).unwrap();
            owner = Some(leading_name(implemented.trim_start_matches("impl ")).to_owned());
        }
        let Some((before, after)) = line.split_once("fn ") else { continue };
        let indent = &before[..before.len() - before.trim_start().len()];
        if !(before.trim().is_empty() || before.trim().starts_with("pub")) || line.ends_with(';') {
            continue;
        }
        let body = lines[index + 1..].iter().take_while(|line| line.strip_prefix(indent) != Some("}"));
        let above = lines[..index].iter().rev().map(|line| line.trim());
        let docs: Vec<&str> = above.take_while(|line| line.starts_with("///") || line.starts_with("#[")).collect();
        found.push(Function {
            file: file.to_owned(),
            line: index + 1,
            owner: owner.clone().filter(|_| !indent.is_empty()),
            name: leading_name(after).to_owned(),
            body: body
                .filter(|line| !line.trim().starts_with("//"))
                .map(|line| line.trim())
                .collect::<Vec<_>>()
                .join(" ")
                .replace(" .", "."),
            imports: imports.clone(),
            is_collective: docs.iter().any(|line| *line == "/// Collective." || line.starts_with("/// Collective: ")),
            is_exempt: docs.iter().any(|line| line.starts_with("/// Not collective: ")),
        });
    }
    found
}

impl Function {
    fn folder(&self) -> &str {
        self.file.strip_prefix(root()).unwrap().iter().nth(1).unwrap().to_str().unwrap()
    }

    /// Whether this function surely calls `callee`. Of the `namesakes`, which have that name too, it may call any
    /// that its file can see, so those must all be collective.
    fn calls(&self, callee: &Self, namesakes: &[&Self]) -> bool {
        let is_near = |other: &Self| other.folder() == self.folder() || self.imports.contains(other.folder());
        let is_seen = |other: &Self| match &other.owner {
            _ if other.file == self.file => true,
            Some(owner) => is_near(other) && self.imports.contains(owner),
            None => is_near(other) && self.imports.contains(&other.name),
        };
        let is_one_of = |is_meant: &dyn Fn(&Self) -> bool| {
            is_meant(callee) && namesakes.iter().all(|other| other.is_collective || !is_meant(other))
        };
        self.body.match_indices(&format!("{}(", callee.name)).any(|(start, _)| {
            let before = &self.body[..start];
            let last_name = |text: &str| text.rsplit(|letter| !is_in_name(letter)).next().unwrap().to_owned();
            let is_own = |other: &Self| other.owner == self.owner && other.folder() == self.folder();
            if let Some(receiver) = before.strip_suffix('.').map(last_name) {
                return match receiver.as_str() {
                    "self" => is_one_of(&is_own),
                    "cluster" => callee.owner.as_deref() == Some("Cluster"),
                    _ if NAMES_OF_STANDARD_METHODS.contains(&callee.name.as_str()) => false,
                    _ => is_one_of(&|other| other.owner.is_some() && (is_seen(other) || other.name == "broadcast")),
                };
            }
            match before.strip_suffix("::").map(last_name) {
                Some(path) if path == "Self" => is_one_of(&is_own),
                Some(path) => is_one_of(&|other| match &other.owner {
                    Some(owner) => *owner == path && is_seen(other),
                    None => {
                        is_near(other)
                            && other.file.iter().any(|part| Path::new(part).file_stem().unwrap_or_default() == &*path)
                    }
                }),
                None => !before.ends_with(is_in_name) && is_one_of(&|other| other.owner.is_none() && is_seen(other)),
            }
        })
    }
}

/// All ranks must call such a function together and in the same order, or they hang. The doc comment says so.
#[test]
fn a_function_that_calls_a_collective_one_is_marked_as_one() {
    let mut all: Vec<Function> = sources(&root().join("src")).keys().flat_map(|file| functions(file)).collect();
    all.retain(|function| !function.file.starts_with(root().join("src/cli")));
    let is_primitive = |name| all.iter().any(|function| function.name == name && function.is_collective);
    assert!(["collective", "broadcast", "reduce", "exchange"].into_iter().all(is_primitive));
    let mut unmarked = Vec::new();
    loop {
        let mut callers = BTreeMap::new();
        for callee in all.iter().filter(|function| function.is_collective) {
            let namesakes: Vec<&Function> = all.iter().filter(|other| other.name == callee.name).collect();
            for (index, caller) in all.iter().enumerate() {
                if !caller.is_collective && !caller.is_exempt && caller.calls(callee, &namesakes) {
                    callers.insert(index, callee.name.clone());
                }
            }
        }
        if callers.is_empty() {
            break;
        }
        for (index, callee) in callers {
            let Function { file, line, name, is_collective, .. } = &mut all[index];
            unmarked.push(format!("{}:{line}: {name} calls {callee}", file.strip_prefix(root()).unwrap().display()));
            *is_collective = true;
        }
    }
    assert!(unmarked.is_empty(), "these lack the paragraph `/// Collective.`:\n{}", unmarked.join("\n"));
}
