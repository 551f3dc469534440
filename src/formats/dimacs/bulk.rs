//! Reads a formula's plain lines in pieces, which several threads parse. All else is left to the full parser.

use std::collections::VecDeque;
use std::sync::mpsc::{self, Receiver, Sender};
use std::thread::{self, Scope};

use super::chunk::{Demand, Piece};
use crate::formats::scanner::Scanner;

/// A piece and its clauses stay in the processor's cache.
const PIECE_BYTES: usize = 1 << 17;
/// More would only wait for the one thread that reads.
const MOST_THREADS: usize = 8;
const PIECES_FOR_A_THREAD: usize = 2;

pub(super) struct Bulk {
    threads: usize,
    /// Before this offset, the full parser goes on alone.
    resume_at: u64,
}

impl Bulk {
    pub fn new(threads: usize) -> Self {
        Self { threads: threads.min(MOST_THREADS), resume_at: 0 }
    }

    /// Gives `take` the next pieces for as long as they are plain.
    /// `scanner` must be between two clauses.
    #[inline]
    pub fn read(&mut self, scanner: &mut Scanner, demand: Demand, take: impl FnMut(&Piece)) {
        if scanner.offset() >= self.resume_at {
            thread::scope(|scope| self.read_pieces(scope, scanner, demand, take));
            self.resume_at = scanner.offset() + PIECE_BYTES as u64;
        }
    }

    fn read_pieces<'scope>(
        &self,
        scope: &'scope Scope<'scope, '_>,
        scanner: &mut Scanner,
        demand: Demand,
        mut take: impl FnMut(&Piece),
    ) {
        let (mut parsers, mut piece) = (Parsers { demand, ..Parsers::default() }, Piece::default());
        for count in 0.. {
            // Threads start only once the file has proved long and plain.
            if count == 1 && self.threads > 1 && !scanner.peek(1).is_empty() {
                parsers.start(scope, self.threads);
            }
            while parsers.has_room() && load(scanner, &mut piece) {
                parsers.push(std::mem::take(&mut piece));
            }
            let Some(parsed) = parsers.pop() else { return };
            if !parsed.is_plain {
                let pieces: Vec<Piece> = std::iter::once(parsed).chain(std::iter::from_fn(|| parsers.pop())).collect();
                return scanner.give_back(&pieces.iter().map(Piece::text).collect::<Vec<_>>().concat());
            }
            take(&parsed);
            scanner.skip(0, parsed.lines);
            piece = parsed;
        }
    }
}

/// Moves the next lines into `piece`, up to one that ends with a clause. Answers false if there is none.
fn load(scanner: &mut Scanner, piece: &mut Piece) -> bool {
    let ahead = scanner.peek(PIECE_BYTES);
    let ahead = &ahead[..ahead.len().min(PIECE_BYTES)];
    let ends_with_zero = |text: &&[u8]| matches!(text, [.., b' ' | b'\t' | b'\n', b'0']);
    let before_last_line =
        |text: &&'_ [u8]| memchr::memrchr(b'\n', text).map(|end| &ahead[..text[..end].trim_ascii_end().len()]);
    let Some(text) = std::iter::successors(before_last_line(&ahead), before_last_line).find(ends_with_zero) else {
        return false;
    };
    piece.load(text);
    scanner.skip(piece.text().len(), 0);
    true
}

/// A queue in which pieces are parsed: by its threads in turn, or without any as they come in.
#[derive(Default)]
struct Parsers {
    demand: Demand,
    threads: Vec<(Sender<Piece>, Receiver<Piece>)>,
    /// For each piece in the queue, the thread that has it.
    queue: VecDeque<usize>,
    parsed_here: Option<Piece>,
}

impl Parsers {
    fn start<'scope>(&mut self, scope: &'scope Scope<'scope, '_>, count: usize) {
        let demand = self.demand;
        self.threads.extend((0..count).map_while(|_| {
            let ((orders, ordered), (results, parsed)) = (mpsc::channel::<Piece>(), mpsc::channel());
            let work = move || {
                ordered.into_iter().try_for_each(|mut piece| {
                    piece.parse(demand);
                    results.send(piece).ok()
                })
            };
            thread::Builder::new().spawn_scoped(scope, work).ok().map(|_| (orders, parsed))
        }));
    }

    fn has_room(&self) -> bool {
        self.parsed_here.is_none() && self.queue.len() < (PIECES_FOR_A_THREAD * self.threads.len()).max(1)
    }

    fn push(&mut self, mut piece: Piece) {
        if self.threads.is_empty() {
            piece.parse(self.demand);
            self.parsed_here = Some(piece);
        } else {
            let thread = self.queue.back().map_or(0, |last| (last + 1) % self.threads.len());
            // A thread is gone only after a panic, which its scope passes on.
            let _ = self.threads[thread].0.send(piece);
            self.queue.push_back(thread);
        }
    }

    fn pop(&mut self) -> Option<Piece> {
        self.parsed_here.take().or_else(|| self.threads[self.queue.pop_front()?].1.recv().ok())
    }
}
