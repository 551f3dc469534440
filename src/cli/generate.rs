//! `proofloom generate`

use std::io;

use clap::{Command, ValueEnum};
use clap_complete::Shell;
use clap_mangen::Man;

use super::reply::Reply;

const EXAMPLES: &str = "Examples:
  proofloom generate bash > ~/.local/share/bash-completion/completions/proofloom
  proofloom generate man | man -l -
  proofloom generate check.sh > check.sh";

#[derive(clap::Args)]
#[command(after_help = EXAMPLES)]
pub struct Args {
    /// A shell to write completions for, man for the man page, or check.sh for the script that checks any
    /// certificate
    what: What,
}

#[derive(Clone, Copy, ValueEnum)]
enum What {
    Bash,
    Zsh,
    Fish,
    Man,
    #[value(name = "check.sh")]
    CheckScript,
}

impl Args {
    pub fn run(self, mut program: Command) -> Reply {
        let mut text = Vec::new();
        let mut complete = |shell| clap_complete::generate(shell, &mut program, "proofloom", &mut text);
        match self.what {
            What::Bash => complete(Shell::Bash),
            What::Zsh => complete(Shell::Zsh),
            What::Fish => complete(Shell::Fish),
            What::Man => man_page(program, &mut text).expect("writing to memory cannot fail"),
            What::CheckScript => text.extend(include_bytes!("../certify/check.sh")),
        }
        Reply::text(Ok(String::from_utf8_lossy(&text).into_owned()))
    }
}

/// One page for all commands, so that there is one file to install.
fn man_page(program: Command, page: &mut Vec<u8>) -> io::Result<()> {
    let mut program = program.disable_help_subcommand(true);
    program.build();
    let overview = Man::new(program.clone());
    overview.render_title(page)?;
    overview.render_name_section(page)?;
    overview.render_synopsis_section(page)?;
    let mut sections = Vec::new();
    overview.render_options_section(&mut sections)?;
    append(page, &sections, "DESCRIPTION", &program);
    for command in program.get_subcommands() {
        let own = command.clone().mut_args(|argument| {
            let is_general = argument.is_global_set() || argument.get_id() == "help";
            let is_hidden = is_general || argument.is_hide_set();
            argument.hide(is_hidden)
        });
        let man = Man::new(own);
        sections.clear();
        man.render_synopsis_section(&mut sections)?;
        man.render_options_section(&mut sections)?;
        append(page, &sections, &command.get_name().to_uppercase(), command);
    }
    Ok(())
}

/// Appends a section of this `title`, with what `command` says of itself around its rendered `sections`.
fn append(page: &mut Vec<u8>, sections: &[u8], title: &str, command: &Command) {
    let about = command.get_about().map(ToString::to_string).unwrap_or_default();
    let after = command.get_after_help().map(ToString::to_string).unwrap_or_default();
    let subsections = String::from_utf8_lossy(sections).replace("\n.SH ", "\n.SS ");
    let after = after.replace('-', "\\-");
    page.extend(format!(".SH {title}\n{about}.\n{subsections}.PP\n{after}\n").bytes());
}
