//! The choice of instruction set at run time.

use crate::Error;

/// An instruction set that the kernels are written for.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Simd {
    /// x86 with AVX-512.
    Avx512,
    /// x86 with AVX2 and FMA.
    Avx2,
    /// 64-bit Arm.
    Neon,
    /// Plain Rust, for every processor.
    Portable,
}

impl Simd {
    /// The instruction sets that this processor runs, fastest first.
    pub fn available() -> impl Iterator<Item = Self> {
        [Self::Avx512, Self::Avx2, Self::Neon, Self::Portable]
            .into_iter()
            .filter(|simd| simd.arch().is_ok())
    }

    /// The fastest instruction set that this processor runs: the default everywhere.
    pub fn best() -> Self {
        Self::available().next().unwrap_or(Self::Portable)
    }

    fn arch(self) -> Result<pulp::Arch, Error> {
        match self {
            #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
            Self::Avx512 => pulp::x86::V4::try_new().map(pulp::Arch::V4),
            #[cfg(any(target_arch = "x86", target_arch = "x86_64"))]
            Self::Avx2 => pulp::x86::V3::try_new().map(pulp::Arch::V3),
            #[cfg(target_arch = "aarch64")]
            Self::Neon => pulp::aarch64::Neon::try_new().map(pulp::Arch::Neon),
            Self::Portable => Some(pulp::Arch::Scalar),
            _ => None,
        }
        .ok_or(Error::Unsupported("this processor lacks the chosen instruction set"))
    }
}

/// The loops of one instruction set.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Kernel(pub(super) pulp::Arch);

impl Kernel {
    pub fn new(simd: Simd) -> Result<Self, Error> {
        simd.arch().map(Self)
    }

    pub fn best() -> Self {
        Self(pulp::Arch::new())
    }

    #[inline(always)]
    pub fn dispatch<T: pulp::WithSimd>(self, work: T) -> T::Output {
        self.0.dispatch(work)
    }

    /// Compiles `body` for this instruction set, as far as it is inlined.
    #[inline(always)]
    pub fn vectorise<T>(self, body: impl FnOnce() -> T) -> T {
        self.0.dispatch(body)
    }
}
