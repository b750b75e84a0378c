//! The vector loops, compiled once for each algebra and instruction set.
//!
//! All of the engine's `unsafe` is in this folder. It runs only on a [`Checked`], behind a bounds check.

mod algebra;
mod block;
mod dense;
mod pointwise;
mod range;
mod real;
mod sparse;
mod threads;
mod tile;
mod wide;
mod work;

pub(super) use algebra::{Algebra, Max, Sum};
pub(super) use block::{Blocks, Call, Checked, View};
pub(super) use range::{Range, exponentiate, measure, multiply};
pub(super) use real::Real;
pub(super) use sparse::{Entries, Liveness, MOST_SPARSE_STEPS, Place, Sparse};
pub(super) use wide::{Wide, widen};

use pulp::{Arch, Simd, WithSimd};

/// No vector has more lanes.
const WIDEST: usize = 16;

/// The widest vector instructions that the chart may use. All give the same answers, up to rounding.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Instructions {
    /// The widest that this processor has: AVX-512, AVX2 or NEON.
    #[default]
    Best,
    /// Nothing wider than AVX2. On other processors than x86-64, the same as `Best`.
    Avx2,
    /// No vector instructions.
    Scalar,
}

impl Instructions {
    pub(crate) fn arch(self) -> Arch {
        match self {
            Self::Scalar => Arch::Scalar,
            #[cfg(target_arch = "x86_64")]
            Self::Avx2 => pulp::x86::V3::try_new().map_or(Arch::Scalar, Arch::V3),
            _ => Arch::new(),
        }
    }
}

pub(super) fn clear<A: Algebra>(arch: Arch, cells: &mut [A::Cell]) {
    struct Job<'a, A: Algebra>(&'a mut [A::Cell]);

    impl<A: Algebra> WithSimd for Job<'_, A> {
        type Output = ();

        #[inline(always)]
        fn with_simd<S: Simd>(self, _: S) {
            for cell in self.0 {
                *cell = A::ZERO;
            }
        }
    }
    arch.dispatch(Job::<A>(cells));
}

/// Asks for a cell to be brought into the cache. It need not exist.
#[inline(always)]
#[allow(unsafe_code)]
pub(super) fn prefetch<T>(cells: &[T], at: isize) {
    // A prefetch reads nothing, and cannot fault.
    #[cfg(target_arch = "x86_64")]
    unsafe {
        std::arch::x86_64::_mm_prefetch::<{ std::arch::x86_64::_MM_HINT_T0 }>(
            cells.as_ptr().wrapping_offset(at).cast(),
        );
    }
    #[cfg(not(target_arch = "x86_64"))]
    let _ = (cells, at);
}

/// Runs the job on the widest vectors that `lanes` can fill, so that no kernel needs a partial one.
#[inline(always)]
fn dispatch<A: Algebra, Job: WithSimd>(arch: Arch, lanes: usize, job: Job) -> Job::Output {
    #[inline(never)]
    fn scalar<Job: WithSimd>(job: Job) -> Job::Output {
        job.with_simd(pulp::Scalar)
    }
    match arch {
        #[cfg(target_arch = "x86_64")]
        Arch::V4(simd) if lanes >= A::width::<pulp::x86::V4>() => Simd::vectorize(simd, job),
        #[cfg(target_arch = "x86_64")]
        Arch::V4(simd) if lanes >= A::width::<pulp::x86::V3>() => Simd::vectorize(*simd, job),
        #[cfg(target_arch = "x86_64")]
        Arch::V3(simd) if lanes >= A::width::<pulp::x86::V3>() => Simd::vectorize(simd, job),
        #[cfg(target_arch = "aarch64")]
        Arch::Neon(simd) if lanes >= A::width::<pulp::aarch64::Neon>() => Simd::vectorize(simd, job),
        _ => scalar(job),
    }
}
