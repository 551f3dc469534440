//! Draws the times of a campaign's cubes as one SVG: a histogram over a logarithmic axis.

use indicatif::HumanCount;

use super::stats::{CampaignCounts, ReportedState};
use super::svg::{CENTRED, FLUSH_RIGHT, HEADING, LEFT, Svg};

const TOP: f64 = 104.0;
const WIDTH: f64 = 760.0;
const HEIGHT: f64 = 300.0;

const BARS_PER_DECADE: usize = 4;
/// The axis stays between 1 ms and three years.
const DECADES: (f64, f64) = (-3.0, 8.0);

/// The states that a bar stacks, from the bottom.
const STATES: [(ReportedState, &str); 4] = [
    (ReportedState::Refuted, "#2f6cae"),
    (ReportedState::GivenUp, "#d99a2b"),
    (ReportedState::Open, "#8c8c8c"),
    (ReportedState::Satisfiable, "#b0518d"),
];

pub(crate) fn draw_cubes(counts: &CampaignCounts) -> String {
    let timed: Vec<_> = counts.by_cube.iter().filter(|cube| cube.seconds > 0.0).collect();
    let total: f64 = timed.iter().map(|cube| cube.seconds).sum();
    let slowest = timed.iter().map(|cube| cube.seconds).fold(0.0, f64::max);
    let title =
        format!("{} of {} cubes are refuted", HumanCount(counts.refuted as u64), HumanCount(counts.cubes as u64));
    let subtitle =
        format!("{} cubes have a time: {total:.1} s in all, and {slowest:.1} s for the slowest", timed.len());
    let mut svg = Svg::new(LEFT + WIDTH + 40.0, TOP + HEIGHT + 84.0, &title, &subtitle);
    svg.text(LEFT, TOP - 16.0, HEADING, "Cubes, by the solver's time");

    let decade_of = |seconds: f64| seconds.log10().clamp(DECADES.0, DECADES.1);
    let first = timed.iter().map(|cube| decade_of(cube.seconds)).fold(decade_of(slowest), f64::min).floor();
    let decade_count = (decade_of(slowest) - first) as usize + 1;
    let mut bars = vec![[0u64; STATES.len()]; decade_count * BARS_PER_DECADE];
    for cube in timed {
        let bar = ((decade_of(cube.seconds) - first) * BARS_PER_DECADE as f64) as usize;
        let layer = STATES.iter().position(|(state, _)| *state == cube.state).expect("each state has a colour");
        bars[bar][layer] += 1;
    }
    draw_bars(&mut svg, &bars);
    for decade in 0..=decade_count {
        let x = LEFT + WIDTH * decade as f64 / decade_count as f64;
        svg.rect([x - 0.5, TOP + HEIGHT, 1.0, 5.0], "#222");
        svg.text(x, TOP + HEIGHT + 19.0, CENTRED, &format!("{} s", 10f64.powi(first as i32 + decade as i32)));
    }
    for (index, (state, colour)) in STATES.into_iter().enumerate() {
        let x = LEFT + index as f64 * 110.0;
        svg.rect([x, TOP + HEIGHT + 44.0, 12.0, 12.0], colour);
        svg.text(x + 17.0, TOP + HEIGHT + 54.0, "", state.word());
    }
    svg.finish()
}

/// Each bar has its count above it, since the few slowest cubes matter most.
fn draw_bars(svg: &mut Svg, bars: &[[u64; STATES.len()]]) {
    let tallest = bars.iter().map(|bar| bar.iter().sum()).fold(1, u64::max);
    let width = WIDTH / bars.len() as f64;
    for (index, bar) in bars.iter().enumerate() {
        let x = LEFT + index as f64 * width;
        let mut y = TOP + HEIGHT;
        for (&count, (_, colour)) in bar.iter().zip(STATES).filter(|(count, _)| **count > 0) {
            let height = ((HEIGHT - 16.0) * count as f64 / tallest as f64).max(2.0);
            y -= height;
            svg.rect([x + 1.0, y, width - 2.0, height], colour);
        }
        if y < TOP + HEIGHT {
            svg.text(
                x + width / 2.0,
                y - 4.0,
                &format!("{CENTRED} font-size=\"10\""),
                &bar.iter().sum::<u64>().to_string(),
            );
        }
    }
    svg.rect([LEFT, TOP + HEIGHT, WIDTH, 1.0], "#222");
    svg.text(LEFT - 8.0, TOP + HEIGHT + 4.0, FLUSH_RIGHT, "0");
}
