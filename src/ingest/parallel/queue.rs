//! A queue between two threads that is bounded by the memory of its items, where a channel counts them.

use std::collections::VecDeque;
use std::sync::{Arc, Condvar, Mutex, MutexGuard, PoisonError};

struct State<T> {
    items: VecDeque<(T, usize)>,
    /// The bytes of the items, and of the one that the receiver is working on.
    bytes: usize,
    is_being_read: bool,
    /// One of the two ends has been dropped.
    is_closed: bool,
    /// Waking a thread is a system call, so it is done only if one waits.
    waiting: usize,
}

struct Shared<T> {
    state: Mutex<State<T>>,
    changed: Condvar,
}

type Guard<'a, T> = MutexGuard<'a, State<T>>;

pub(super) struct Sender<T> {
    shared: Arc<Shared<T>>,
    most_bytes: usize,
}

pub(super) struct Receiver<T> {
    shared: Arc<Shared<T>>,
    bytes_in_hand: usize,
}

/// The receiver is gone.
pub(super) struct Closed;

pub(super) fn queue<T>(most_bytes: usize) -> (Sender<T>, Receiver<T>) {
    let state = State { items: VecDeque::new(), bytes: 0, is_being_read: false, is_closed: false, waiting: 0 };
    let shared = Arc::new(Shared { state: state.into(), changed: Condvar::new() });
    (Sender { shared: shared.clone(), most_bytes }, Receiver { shared, bytes_in_hand: 0 })
}

impl<T> Shared<T> {
    fn lock(&self) -> Guard<'_, T> {
        self.state.lock().unwrap_or_else(PoisonError::into_inner)
    }

    fn wait<'a>(&self, mut state: Guard<'a, T>) -> Guard<'a, T> {
        state.waiting += 1;
        state = self.changed.wait(state).unwrap_or_else(PoisonError::into_inner);
        state.waiting -= 1;
        state
    }

    fn wake(&self, state: &State<T>) {
        if state.waiting > 0 {
            self.changed.notify_all();
        }
    }

    fn close(&self) -> Guard<'_, T> {
        let mut state = self.lock();
        state.is_closed = true;
        self.wake(&state);
        state
    }
}

impl<T> Sender<T> {
    /// Adds an item, and then waits while the queue is too full. So after a huge item the sender makes no other until
    /// the receiver is done with it.
    pub(super) fn send(&self, item: T, bytes: usize) -> Result<(), Closed> {
        let mut state = self.shared.lock();
        if state.is_closed {
            return Err(Closed);
        }
        state.items.push_back((item, bytes));
        state.bytes += bytes;
        self.shared.wake(&state);
        while state.bytes > self.most_bytes && !state.is_closed {
            state = self.shared.wait(state);
        }
        Ok(())
    }

    /// Whether it is half full, and the receiver has not begun to read.
    pub(super) fn is_far_ahead(&self) -> bool {
        let state = self.shared.lock();
        !state.is_being_read && state.bytes > self.most_bytes / 2
    }
}

impl<T> Receiver<T> {
    /// Waits for the next item. `None` once the sender is gone, and all its items are taken.
    pub(super) fn receive(&mut self) -> Option<T> {
        let mut state = self.shared.lock();
        state.is_being_read = true;
        state.bytes -= std::mem::take(&mut self.bytes_in_hand);
        self.shared.wake(&state);
        while state.items.is_empty() && !state.is_closed {
            state = self.shared.wait(state);
        }
        let (item, bytes) = state.items.pop_front()?;
        self.bytes_in_hand = bytes;
        Some(item)
    }
}

impl<T> Drop for Sender<T> {
    fn drop(&mut self) {
        drop(self.shared.close());
    }
}

impl<T> Drop for Receiver<T> {
    fn drop(&mut self) {
        // The items may hold other queues, whose senders must hear of this too.
        self.shared.close().items.clear();
    }
}
