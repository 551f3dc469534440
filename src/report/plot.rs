//! Draws an assembly's statistics as one SVG.

use indicatif::{HumanBytes, HumanCount};

use super::stats::{Phase, Stats};
use super::svg::{CENTRED, FLUSH_RIGHT, HEADING, LEFT, Svg};

const MAP_TOP: f64 = 104.0;
const MAP_WIDTH: f64 = 640.0;
const MAP_HEIGHT: f64 = 320.0;
const BARS_WIDTH: f64 = 130.0;
const BARS_LEFT: f64 = LEFT + MAP_WIDTH + 16.0;
const TIME_TOP: f64 = MAP_TOP + MAP_HEIGHT + 100.0;

/// Past this many rows or columns, neighbours share a cell, so that each cell stays visible.
const MAX_ROWS: u64 = 80;
const MAX_COLUMNS: u64 = 128;

const NOTHING_KEPT: &str = "#e9e7e2";
const SHADES: [&str; 7] = ["#d3e5f5", "#a9cbeb", "#7bacdc", "#508cc8", "#2f6cae", "#1b4e8a", "#0e3160"];
const PHASE_COLOURS: [&str; 5] = ["#8c8c8c", "#d99a2b", "#2f6cae", "#3d9970", "#b0518d"];

/// Solvers or epochs, in groups of equal size.
struct Axis {
    items: u64,
    group: u64,
    length: f64,
}

impl Axis {
    fn new(items: u64, most_groups: u64, length: f64) -> Self {
        Self { items: items.max(1), group: items.max(1).div_ceil(most_groups), length }
    }

    fn groups(&self) -> usize {
        self.items.div_ceil(self.group) as usize
    }

    fn cell_length(&self) -> f64 {
        self.length / self.groups() as f64
    }

    fn index(&self, item: u64) -> usize {
        (item.min(self.items - 1) / self.group) as usize
    }

    /// Round numbers, and how far along the axis each is.
    fn ticks(&self) -> impl Iterator<Item = (u64, f64)> {
        let mut steps = (0..19).flat_map(|power| [1, 2, 5].map(|digit| digit * 10u64.pow(power)));
        let step = steps.find(|step| self.items / step <= 10).unwrap_or(u64::MAX);
        (0..self.items)
            .step_by(step as usize)
            .map(|item| (item, (item as f64 + 0.5) / self.group as f64 * self.cell_length()))
    }

    fn title(&self, noun: &str) -> String {
        if self.group == 1 { noun.into() } else { format!("{noun} ({} to a cell)", self.group) }
    }
}

pub(crate) fn draw_run(stats: &Stats) -> String {
    let read = HumanBytes(stats.bytes_read);
    let written = HumanBytes(stats.bytes_written);
    let sizes =
        format!("{read} of partial proofs became a proof of {written}; {}, ranks: {}", stats.extent(), stats.ranks);
    let mut svg =
        Svg::new(BARS_LEFT + BARS_WIDTH + 32.0, TIME_TOP + 76.0, &format!("The proof {}", stats.pruning()), &sizes);
    draw_contributions(&mut svg, stats);
    draw_phases(&mut svg, &stats.phases);
    svg.finish()
}

fn draw_contributions(svg: &mut Svg, stats: &Stats) {
    let numbered = stats.by_solver.iter().map(|counts| counts.solver.saturating_add(1));
    let rows = Axis::new(numbered.fold(stats.solvers, u64::max), MAX_ROWS, MAP_HEIGHT);
    let mut columns = Axis::new(stats.epochs as u64, MAX_COLUMNS, MAP_WIDTH);
    let summed = stats.epochs_per_entry.unwrap_or(1).max(1) as u64;
    columns.group = columns.group.checked_next_multiple_of(summed).unwrap_or(columns.group);
    // Sums of a hand-made file could overflow integers.
    let mut cells = vec![vec![None::<f64>; columns.groups()]; rows.groups()];
    let mut totals = vec![(0.0, 0.0); rows.groups()];
    for counts in &stats.by_solver {
        let row = rows.index(counts.solver);
        let (read, kept) = &mut totals[row];
        *read += counts.lines_read as f64;
        *kept += counts.lines_kept as f64;
        for entry in &counts.by_epoch {
            *cells[row][columns.index(entry.epoch as u64)].get_or_insert(0.0) += entry.kept as f64;
        }
    }
    let bounds = shade_bounds(cells.iter().flatten().flatten().copied());
    let most_read = totals.iter().fold(1.0, |most, (read, _)| f64::max(*read, most));
    let gap = if rows.cell_length().min(columns.cell_length()) >= 12.0 { 1.0 } else { 0.0 };
    svg.0 += "<g shape-rendering=\"crispEdges\">\n";
    for (row, (cells, (read, kept))) in cells.iter().zip(totals).enumerate() {
        let top = MAP_TOP + row as f64 * rows.cell_length();
        let height = rows.cell_length() - gap;
        for (column, kept) in cells.iter().enumerate() {
            let Some(kept) = *kept else { continue };
            let shade = bounds.partition_point(|&bound| bound < kept).min(SHADES.len() - 1);
            let fill = if kept == 0.0 { NOTHING_KEPT } else { SHADES[shade] };
            // Without a gap, cells overlap a little so that rounding leaves no seams.
            svg.rect(
                [LEFT + column as f64 * columns.cell_length(), top, columns.cell_length() - gap + 0.1, height + 0.1],
                fill,
            );
        }
        svg.rect([BARS_LEFT, top, read / most_read * BARS_WIDTH, height], "#cfcdc7");
        svg.rect([BARS_LEFT, top, (kept / most_read).min(1.0) * BARS_WIDTH, height], SHADES[4]);
    }
    svg.0 += "</g>\n";
    svg.text(LEFT, MAP_TOP - 12.0, HEADING, "Lines that the proof keeps, by solver and epoch");
    svg.text(BARS_LEFT, MAP_TOP - 12.0, HEADING, "Kept, of read");
    draw_axes(svg, &rows, &columns, most_read);
    draw_legend(svg, bounds);
}

/// The most lines of a cell of each shade. The scale is logarithmic, since one cell may keep as much as all others.
fn shade_bounds(kept: impl Iterator<Item = f64> + Clone) -> [f64; SHADES.len()] {
    let most = kept.clone().fold(1.0, f64::max);
    let least = kept.filter(|&kept| kept > 0.0).fold(most, f64::min);
    std::array::from_fn(|shade| (least * (most / least).powf((shade + 1) as f64 / SHADES.len() as f64)).round())
}

fn draw_axes(svg: &mut Svg, rows: &Axis, columns: &Axis, most_read: f64) {
    let bottom = MAP_TOP + MAP_HEIGHT;
    for (solver, at) in rows.ticks() {
        svg.text(LEFT - 8.0, MAP_TOP + at + 4.0, FLUSH_RIGHT, &solver.to_string());
    }
    for (epoch, at) in columns.ticks() {
        svg.text(LEFT + at, bottom + 16.0, CENTRED, &epoch.to_string());
    }
    svg.text(LEFT + MAP_WIDTH / 2.0, bottom + 33.0, CENTRED, &columns.title("epoch"));
    svg.text(-MAP_TOP - MAP_HEIGHT / 2.0, 22.0, &format!("{CENTRED} transform=\"rotate(-90)\""), &rows.title("solver"));
    svg.text(BARS_LEFT, bottom + 16.0, "", "0");
    svg.text(BARS_LEFT + BARS_WIDTH, bottom + 16.0, FLUSH_RIGHT, &HumanCount(most_read as u64).to_string());
}

fn draw_legend(svg: &mut Svg, bounds: [f64; SHADES.len()]) {
    let mut keys = vec![("#fff", "no lines".into()), (NOTHING_KEPT, "none kept".into())];
    let mut last_bound = 0;
    for (bound, shade) in bounds.map(|bound| bound as u64).into_iter().zip(SHADES) {
        // With few lines, no whole number falls to some of the shades.
        if bound > last_bound {
            last_bound = bound;
            keys.push((shade, format!("≤ {}", HumanCount(bound))));
        }
    }
    for (index, (fill, label)) in keys.into_iter().enumerate() {
        let x = LEFT + index as f64 * 88.0;
        let y = MAP_TOP + MAP_HEIGHT + 44.0;
        svg.rect([x - 1.0, y - 1.0, 14.0, 14.0], "#999");
        svg.rect([x, y, 12.0, 12.0], fill);
        svg.text(x + 17.0, y + 10.0, "", &label);
    }
}

fn draw_phases(svg: &mut Svg, phases: &[Phase]) {
    let total: f64 = phases.iter().map(|phase| phase.seconds.max(0.0)).sum();
    svg.text(LEFT, TIME_TOP, HEADING, &format!("Where the time went: {total:.2} s"));
    let width = BARS_LEFT + BARS_WIDTH - LEFT;
    let mut x = LEFT;
    for (index, (phase, colour)) in phases.iter().zip(PHASE_COLOURS.iter().cycle()).enumerate() {
        let share = width * phase.seconds.max(0.0) / total.max(f64::MIN_POSITIVE);
        svg.rect([x, TIME_TOP + 10.0, share, 22.0], colour);
        x += share;
        let key = LEFT + index as f64 * width / phases.len() as f64;
        svg.rect([key, TIME_TOP + 42.0, 12.0, 12.0], colour);
        svg.text(key + 16.0, TIME_TOP + 52.0, "", &format!("{} {:.2} s", phase.name, phase.seconds));
    }
}

#[cfg(test)]
mod tests {
    #[test]
    fn each_shade_spans_the_same_factor() {
        assert_eq!(super::shade_bounds([0.0, 2.0, 7.0, 256.0].into_iter()), [4.0, 8.0, 16.0, 32.0, 64.0, 128.0, 256.0]);
    }
}
