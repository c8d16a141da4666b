//! Stackful coroutines on pooled stacks, which any function can suspend.

use std::cell::Cell;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::{mem, ptr};

use corosensei::stack::{DefaultStack, Stack as _};
use corosensei::{CoroutineResult, Yielder};
use parking_lot::Mutex;

/// The bytes of stack that a thread of std's has by default.
pub(crate) const STACK_SIZE: usize = 2 << 20;
/// Bytes added to every stack for labrt's own frames. Only pages that are touched take memory.
const STACK_EXTRA: usize = 256 << 10;
/// corosensei copies a body of at most 1 KB onto the new stack. A larger one is boxed.
pub(crate) const LARGEST_BODY: usize = 768;
/// A stack takes two memory mappings, and Linux gives a process about 65,000.
const MAX_STACKS: usize = 28_000;
/// Stacks kept for later runs. The rest go back to the OS.
const MAX_POOLED: usize = 4_096;

static POOL: Mutex<Vec<Stack>> = Mutex::new(Vec::new());
static STACKS: AtomicUsize = AtomicUsize::new(0);

thread_local! {
    /// The yielder of the coroutine that this OS thread is inside, or null.
    static YIELDER: Cell<*const Yielder<(), ()>> = const { Cell::new(ptr::null()) };
}

/// A stack that no coroutine is using.
pub(crate) struct Stack(Box<Slot>);

/// A stack, or the coroutine that runs on it. They share one box, which is pooled with the stack.
/// The scheduler passes them round at every switch, and so moves only a pointer.
enum Slot {
    Idle(DefaultStack),
    InUse(corosensei::Coroutine<(), (), (), DefaultStack>),
    /// While it changes from one to the other.
    Empty,
}

/// Why the process cannot have another stack.
pub(crate) enum NoStack {
    TooMany,
    NoMemory,
}

// SAFETY: an idle stack is a private memory mapping with no live frame on it, so nothing ties it
// to the thread that made it.
unsafe impl Send for Stack {}

impl Stack {
    /// A pooled or new stack of the usual size.
    pub(crate) fn take() -> Result<Stack, NoStack> {
        let pooled = POOL.lock().pop();
        pooled.map_or_else(|| Stack::new(STACK_SIZE), Ok)
    }

    /// A new stack, on which a program may use `size` bytes.
    pub(crate) fn new(size: usize) -> Result<Stack, NoStack> {
        if STACKS.load(Ordering::Relaxed) >= MAX_STACKS {
            return Err(NoStack::TooMany);
        }
        let size = size.min(isize::MAX as usize) + STACK_EXTRA;
        let stack = DefaultStack::new(size).map_err(|_| NoStack::NoMemory)?;
        STACKS.fetch_add(1, Ordering::Relaxed);
        Ok(Stack(Box::new(Slot::Idle(stack))))
    }

    /// Whether it can serve as a stack of the usual size. The system adds guard pages, but far less
    /// than a doubling, which is the least by which other stacks are larger.
    #[inline]
    pub(crate) fn is_usual(&self) -> bool {
        self.memory().base().get() - self.limit() < 2 * STACK_SIZE
    }

    /// Gives the stack back to the system.
    pub(crate) fn free(self) {
        STACKS.fetch_sub(1, Ordering::Relaxed);
    }

    /// Keeps `stacks` for later runs, as far as the pool has room.
    pub(crate) fn give_back(mut stacks: Vec<Stack>) {
        let mut pool = POOL.lock();
        let surplus = (pool.len() + stacks.len()).saturating_sub(MAX_POOLED);
        pool.extend(stacks.drain(surplus..));
        STACKS.fetch_sub(surplus, Ordering::Relaxed);
    }

    /// The lowest address of the stack, towards which it grows.
    #[inline]
    pub(crate) fn limit(&self) -> usize {
        self.memory().limit().get()
    }

    #[inline]
    fn memory(&self) -> &DefaultStack {
        let Slot::Idle(memory) = &*self.0 else { unreachable!("a `Stack` is idle") };
        memory
    }
}

/// A function that can stop in the middle and go on later.
pub(crate) struct Coroutine(Box<Slot>);

/// How a coroutine gave control back.
pub(crate) enum Resumed {
    Suspended(Coroutine),
    Finished(Stack),
}

impl Coroutine {
    pub(crate) fn new<F: FnOnce() + 'static>(stack: Stack, body: F) -> Coroutine {
        if const { size_of::<F>() > LARGEST_BODY } {
            Coroutine::with_small_body(stack, Box::new(body))
        } else {
            Coroutine::with_small_body(stack, body)
        }
    }

    fn with_small_body(Stack(mut slot): Stack, body: impl FnOnce() + 'static) -> Coroutine {
        let Slot::Idle(memory) = mem::replace(&mut *slot, Slot::Empty) else {
            unreachable!("a `Stack` is idle")
        };
        let start = move |yielder: &Yielder<(), ()>, ()| {
            YIELDER.set(yielder);
            body();
        };
        fill(&mut slot, Slot::InUse(corosensei::Coroutine::with_stack(memory, start)));
        Coroutine(slot)
    }

    /// Runs the coroutine until it suspends or returns. Its body must catch its own panics.
    #[inline]
    pub(crate) fn resume(mut self) -> Resumed {
        let Slot::InUse(coroutine) = &mut *self.0 else { unreachable!("a `Coroutine` is in use") };
        let outer = YIELDER.get();
        let result = coroutine.resume(());
        YIELDER.set(outer);
        match result {
            CoroutineResult::Yield(()) => Resumed::Suspended(self),
            CoroutineResult::Return(()) => Resumed::Finished(self.into_stack()),
        }
    }

    #[inline]
    fn into_stack(mut self) -> Stack {
        if let Slot::InUse(coroutine) = mem::replace(&mut *self.0, Slot::Empty) {
            fill(&mut self.0, Slot::Idle(coroutine.into_stack()));
        }
        Stack(self.0)
    }
}

/// Sets an empty slot. Nothing is dropped, so `content` can be built in its place.
#[inline]
fn fill(slot: &mut Slot, content: Slot) {
    mem::forget(mem::replace(slot, content));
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
