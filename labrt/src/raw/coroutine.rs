//! Stackful coroutines on pooled stacks, which any function can suspend.

use std::cell::Cell;
use std::ptr;
use std::sync::atomic::{AtomicUsize, Ordering};

use corosensei::stack::{DefaultStack, Stack as _};
use corosensei::{CoroutineResult, Yielder};
use parking_lot::Mutex;

/// Bytes of address space a stack. Only the pages that a thread touches take memory.
pub(crate) const STACK_SIZE: usize = 512 * 1024;
/// A stack takes two memory mappings, and Linux gives a process about 65,000.
const MOST_STACKS: usize = 28_000;
/// Stacks kept for later runs. The rest go back to the OS.
const MOST_POOLED: usize = 4_096;

static POOL: Mutex<Vec<Stack>> = Mutex::new(Vec::new());
static STACKS: AtomicUsize = AtomicUsize::new(0);

thread_local! {
    /// The yielder of the coroutine that this OS thread is inside, or null.
    static YIELDER: Cell<*const Yielder<(), ()>> = const { Cell::new(ptr::null()) };
}

/// A stack that no coroutine is using.
pub(crate) struct Stack(DefaultStack);

// SAFETY: an idle stack is a private memory mapping with no live frame on it, so nothing ties it
// to the thread that made it.
unsafe impl Send for Stack {}

impl Stack {
    /// A pooled or new stack, or `None` if the process cannot have another.
    pub(crate) fn take() -> Option<Stack> {
        if let Some(stack) = POOL.lock().pop() {
            return Some(stack);
        }
        if STACKS.load(Ordering::Relaxed) >= MOST_STACKS {
            return None;
        }
        let stack = DefaultStack::new(STACK_SIZE).ok()?;
        STACKS.fetch_add(1, Ordering::Relaxed);
        Some(Stack(stack))
    }

    /// Keeps `stacks` for later runs, as far as the pool has room.
    pub(crate) fn give_back(mut stacks: Vec<Stack>) {
        let mut pool = POOL.lock();
        let surplus = (pool.len() + stacks.len()).saturating_sub(MOST_POOLED);
        pool.extend(stacks.drain(surplus..));
        STACKS.fetch_sub(surplus, Ordering::Relaxed);
    }

    /// The lowest address of the stack, towards which it grows.
    pub(crate) fn limit(&self) -> usize {
        self.0.limit().get()
    }
}

/// A function that can stop in the middle and go on later.
pub(crate) struct Coroutine(corosensei::Coroutine<(), (), (), DefaultStack>);

/// How a coroutine gave control back.
pub(crate) enum Resumed {
    Suspended(Coroutine),
    Finished(Stack),
}

impl Coroutine {
    pub(crate) fn new(stack: Stack, body: impl FnOnce() + 'static) -> Coroutine {
        Coroutine(corosensei::Coroutine::with_stack(
            stack.0,
            move |yielder: &Yielder<(), ()>, ()| {
                YIELDER.set(yielder);
                body();
            },
        ))
    }

    /// Runs the coroutine until it suspends or returns. Its body must catch its own panics.
    pub(crate) fn resume(mut self) -> Resumed {
        let outer = YIELDER.get();
        let result = self.0.resume(());
        YIELDER.set(outer);
        match result {
            CoroutineResult::Yield(()) => Resumed::Suspended(self),
            CoroutineResult::Return(()) => Resumed::Finished(Stack(self.0.into_stack())),
        }
    }
}

/// Gives control back to whoever resumed the current coroutine.
pub(crate) fn suspend() {
    let yielder = YIELDER.get();
    assert!(!yielder.is_null(), "only a coroutine can suspend");
    // SAFETY: the pointer is set whenever a coroutine starts or goes on, and `resume` puts the
    // outer one back when it stops. So it is the yielder of the running coroutine, which lives at
    // the base of the very stack that we are on.
    unsafe { (*yielder).suspend(()) };
    YIELDER.set(yielder);
}
