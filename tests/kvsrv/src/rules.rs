//! The rules of the versioned store and its lock. Reports and the docs both come from this list.

labtest::rules! {
    /// Every rule of this module, in the order in which the labs teach them.
    ALL;

    PUT_RESULT: Safety "put-result" from "Lab 1A"
        says "a put gives Ok at the key's version, WrongVersion at any other, and NoKey on a missing key \
              unless its version is 0"
        look_at "does the server tell a missing key from one at another version? Does it keep a version for each \
                 key? Does the clerk pass on what the server says?";
    PUT_NEEDS_VERSION: Safety "put-needs-version" from "Lab 1A"
        says "a put takes effect only if its key is at exactly the version that it names"
        look_at "does the server compare with `==`, whatever the value is? Is a missing key created only by \
                 version 0, and an existing one never? Does the clerk send the version that it was given?";
    VERSION_COUNTS_PUTS: Safety "version-counts-puts" from "Lab 1A"
        says "a put at version n leaves its value at version n + 1, and a get returns the two together"
        look_at "is a new key at version 1? Does each put add one, to its own key alone, and nothing else add \
                 any? Does a get read value and version under one guard?";
    GET_RETURNS_LATEST: Safety "get-returns-latest" from "Lab 1A"
        says "a get returns what the latest put on its key left, and None only if there was none"
        look_at "do all handlers share one table, and change it in place before they reply? Are keys and values \
                 kept exactly as they came, also empty ones? Does the clerk ask the server every time?";
    REFUSAL_CHANGES_NOTHING: Safety "refusal-changes-nothing" from "Lab 1A"
        says "a put that gives WrongVersion or NoKey has changed nothing"
        look_at "does the handler write or insert before it has compared the versions?";
    ONE_PUT_PER_VERSION: Safety "one-put-per-version" from "Lab 1A"
        says "of all the puts that name one version of a key, at most one gives Ok, and that one has taken effect"
        look_at "does the handler compare and write under one guard? Each `lock()` makes a new one. Does the \
                 clerk say Ok only if the server did? A rival may have put an equal value.";
    RESEND_UNTIL_ANSWERED: Safety "resend-until-answered" from "Lab 1A"
        says "an operation returns only after the server has answered it"
        look_at "what do `get` and `put` do when `call` gives `Err(NoReply)`? They must send the request again, \
                 with no limit on the number of tries.";
    MAYBE_AFTER_RESEND: Safety "maybe-after-resend" from "Lab 1A"
        says "a put that was sent again gives Maybe in place of WrongVersion, since an earlier copy may have taken effect"
        look_at "does `put` remember that any of its calls has failed? A failed call may have been executed, with \
                 only its reply lost.";
    MAYBE_ONLY_IN_DOUBT: Safety "maybe-only-in-doubt" from "Lab 1A"
        says "a put gives Maybe only if it was sent again and the answer was WrongVersion"
        look_at "are Ok and NoKey passed on, also after a resend? Does each put start afresh, as not yet resent?";
    PUT_AT_MOST_ONCE: Safety "put-at-most-once" from "Lab 1A"
        says "a put takes effect at most once, however often it is sent"
        look_at "does every resend carry the version that the caller gave? That version is what makes the server \
                 refuse a second copy.";
    STORE_LINEARIZABLE: Safety "store-linearizable" from "Lab 1A"
        says "each get and put seems to happen at one instant between its call and its return"
        look_at "does each handler do all its work under one guard? Does the clerk return the answer to this \
                 request, and not a late one to an earlier request?";
    STORE_ANSWERS: Liveness "store-answers" from "Lab 1A"
        says "a get or a put returns within 20 s, if its clerk can reach the server"
        look_at "does the clerk stop sending once it has an answer, also a refusal? Does it pause for at most \
                 500 ms between tries? Does a handler wait for something while it has the lock?";
    SERVERS_SHARE_NOTHING: Safety "servers-share-nothing" from "Lab 1A"
        says "each server has a table of its own, which starts empty"
        look_at "is the table in a `static` or a `thread_local!`? Make it in `Server::new`.";
    MEMORY_FOLLOWS_DATA: Efficiency "memory-follows-data" from "Lab 1A"
        says "a server's memory grows with its keys and their present values, not with its clerks or their requests"
        look_at "does the server keep old values, a record of each request or clerk, or an entry for a key that \
                 was only asked for? It needs none: the version makes it refuse a second copy of a put.";
    MUTUAL_EXCLUSION: Safety "mutual-exclusion" from "Lab 1B"
        says "at most one handle holds a lock, from the return of its acquire until the call of its release"
        look_at "does acquire put at the version at which it saw the lock free? After Maybe, does it read who \
                 holds, by an id that no other handle has? Do `new` and release leave another's lock alone?";
    FREE_LOCK_IS_GRANTED: Liveness "free-lock-is-granted" from "Lab 1B"
        says "if nobody holds a lock, one of the handles that wait for it gets it within 20 s"
        look_at "a put that gave Maybe may have taken the lock: does acquire know its own id when it reads it? \
                 Does release write what acquire takes for free, at the right version? Is a missing key free?";
    ONLY_ACQUIRE_WAITS: Liveness "only-acquire-waits" from "Lab 1B"
        says "`Lock::new` and release return within 20 s, whoever holds the lock by then"
        look_at "does a loop go on until a put gives Ok? After Maybe the put may have taken effect, and then no \
                 copy of it ever gives Ok.";
    NAMES_ARE_INDEPENDENT: Liveness "names-are-independent" from "Lab 1B"
        says "a lock can be acquired while locks of other names are held"
        look_at "does each name have a key of its own, made from the whole name?";
    LOCK_LIVES_IN_STORE: Safety "lock-lives-in-store" from "Lab 1B"
        says "handles learn of each other through the store alone, as they would on different machines"
        look_at "does every acquire ask the store, through `clerk.get` and `clerk.put`? A `static` or a mutex \
                 reaches no other machine.";
}
