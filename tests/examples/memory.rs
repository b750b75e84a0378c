//! Peak memory of two long sentences scored through a callback, each in a process of its own (Linux only).
//!
//!     cargo run --release -p semichart-tests --example memory

use semichart::{ArrayMut, Engine, Input, Rules};
use std::error::Error;
use std::process::Command;
use std::time::Instant;

fn noise(part: &[u32]) -> f64 {
    let hash = part.iter().fold(1u32, |hash, at| (hash ^ at).wrapping_mul(0x9e37_79b1).rotate_left(13));
    f64::from(hash) / f64::from(u32::MAX) * 4.0 - 2.0
}

fn measure(name: &str, words: usize, question: &str) -> Result<(), Box<dyn Error>> {
    let rules = Rules::parse(name, semichart_grammars::rules(name).ok_or("no such rule file")?)?;
    let input =
        rules.scores().fold(Input::new(&rules).size("n", words), |input, score| input.callback(score.name(), &noise));
    let start = Instant::now();
    let answer = if question == "marginals" {
        let (arc, mut cells) = (rules.predicate("arc").ok_or("no arcs")?.id(), vec![0.0; (words + 1) * (words + 1)]);
        Engine::new().marginals_into(&input, &mut [(arc, ArrayMut::new(&mut cells, &[words + 1; 2])?)])?;
        format!("marginals sum to {:.6}", cells.iter().sum::<f64>())
    } else {
        format!("best score {:.3}", Engine::new().best(&input)?.ok_or("no tree")?.score())
    };
    let status = std::fs::read_to_string("/proc/self/status")?;
    let peak =
        status.lines().find_map(|line| line.strip_prefix("VmHWM:")?.trim().strip_suffix(" kB")).ok_or("no VmHWM")?;
    let (megabytes, seconds) = (peak.parse::<f64>()? * 1024.0 / 1e6, start.elapsed().as_secs_f64());
    println!("{name}, {words} words: {answer}; peak {megabytes:.0} MB, {seconds:.2} s");
    Ok(())
}

fn main() -> Result<(), Box<dyn Error>> {
    if let [name, words, question] = &std::env::args().skip(1).collect::<Vec<_>>()[..] {
        return measure(name, words.parse()?, question);
    }
    for job in [["eisner", "1000", "marginals"], ["model1", "100", "best"]] {
        if !Command::new(std::env::current_exe()?).args(job).status()?.success() {
            return Err(format!("{job:?} failed").into());
        }
    }
    Ok(())
}
