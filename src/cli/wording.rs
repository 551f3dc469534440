//! The library's messages name its options and functions. The program's name its flags and commands.

const OPTION: &str = "`options.";

pub fn with_flags(message: &str) -> String {
    let mut parts = message.split(OPTION);
    let mut text = parts.next().unwrap_or_default().to_owned();
    for part in parts {
        match part.split_once('`') {
            Some((field, rest)) if field.bytes().all(|byte| byte.is_ascii_lowercase() || b"._".contains(&byte)) => {
                text += &(flag_of(field) + rest);
            }
            _ => text += &format!("{OPTION}{part}"),
        }
    }
    text.replace("`proofloom::", "`proofloom ").replace("`Mpi::Off`", "`--mpi off`").replace("`Mpi::On`", "`--mpi on`")
}

fn flag_of(field: &str) -> String {
    match field {
        "output" => "-o".into(),
        "output.format" => "--to".into(),
        _ => format!("--{}", field.trim_start_matches("assembly.").replace('_', "-")),
    }
}

#[cfg(test)]
mod tests {
    use super::with_flags;

    #[test]
    fn options_become_flags_and_all_else_stays() {
        let message =
            "`options.cube_limit`, `options.output`, `options.assembly.check`, `Mpi::Off`, `options.A`, `options.";
        assert_eq!(with_flags(message), "--cube-limit, -o, --check, `--mpi off`, `options.A`, `options.");
    }
}
