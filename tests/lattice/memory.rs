//! The memory estimate against a counting allocator.

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;

use newtonbox::Degree;
use newtonbox::lattice::{Data, Lattice, LatticePlan};

thread_local! {
    /// The bytes in use, and the most so far.
    static USE: Cell<(isize, isize)> = const { Cell::new((0, 0)) };
}

struct Counting;

fn count(change: isize) {
    let (now, most) = USE.get();
    USE.set((now + change, most.max(now + change)));
}

// SAFETY: every request goes to the system allocator unchanged.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        count(layout.size() as isize);
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        count(-(layout.size() as isize));
        unsafe { System.dealloc(block, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Counting = Counting;

fn assert_covered<const DIM: usize>(size: usize, data: Data, degree: Degree) {
    let lattice = Lattice::aligned([0.0; DIM], [1.0; DIM], [size; DIM]).unwrap();
    let (values, builder) =
        (vec![1.0; lattice.len()], LatticePlan::builder(&lattice, data, degree));
    let estimate = builder.memory().unwrap();
    USE.set((0, 0));
    builder.build().unwrap().solve(&values).unwrap();
    let used = USE.get().1 as u64;
    println!("{size}^{DIM} {data:?}: {used} bytes, estimate {estimate}");
    assert!(used < estimate);
}

#[test]
fn the_estimate_covers_the_plan_and_a_solve() {
    assert_covered::<3>(100, Data::Averages, Degree::of::<0>());
    assert_covered::<2>(1000, Data::Averages, Degree::of::<0>());
    if let Ok(degree) = Degree::new(7) {
        assert_covered::<3>(100, Data::Samples, degree);
        assert_covered::<2>(1000, Data::Samples, degree);
    }
}
