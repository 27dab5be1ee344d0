//! Carries one order over a line: a character at a time, each compared with its echo.

use super::{CANCEL, CR, LAM, LF, LONGEST_LINE, Order, Reply, Status};
use serde::{Deserialize, Serialize};

/// How many characters are listened to in one attempt, or in cancelling it.
const MOST_HEARD: usize = 6 * LONGEST_LINE;

/// A line to one component. An error is why it is broken.
pub(crate) trait Line {
    fn send(&mut self, byte: u8) -> Result<(), String>;
    /// The next character, unless the time is up.
    fn receive(&mut self) -> Result<Option<u8>, String>;
    /// False once the device is stopping.
    fn is_wanted(&self) -> bool {
        true
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum Failure {
    /// The transmit error, with its last cause. The order has not arrived.
    Unsent(String),
    /// The order may have arrived.
    Doubtful(String),
    /// A control order has ended too early, so the component may have started another function.
    Cut(String),
    /// The device is stopping, and its successor can send the order.
    Interrupted,
}

/// What has happened on a line.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(crate) enum Note {
    Sent(Order),
    /// The end of a control order has gone out. A LAM after this may be its own.
    Committed,
    Replied(Reply),
    Lam(Status),
    /// Something has come that makes no sense, and may have been a LAM.
    Noise,
    Fault(String),
}

#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(crate) struct Transcript {
    pub(crate) notes: Vec<Note>,
    /// Missing if nobody has given an order.
    pub(crate) result: Option<Result<Reply, Failure>>,
}

enum Fault {
    Silent(String),
    Garbled(String),
    Cut(String),
    Broken(String),
}

impl From<String> for Fault {
    fn from(cause: String) -> Self {
        Self::Broken(cause)
    }
}

fn shown(bytes: &[u8]) -> String {
    format!("`{}`", bytes.escape_ascii())
}

impl Transcript {
    /// Sends `order`, and again up to `repeats` times. A control order that may have arrived is
    /// never repeated, for its function would run twice.
    pub(crate) fn of_order(line: &mut impl Line, order: Order, repeats: u32) -> Self {
        let mut talk = Talk { line, notes: Vec::new(), may_have_arrived: false, heard: 0 };
        let mut result = Err(Failure::Interrupted);
        for attempt in 0..=repeats {
            if attempt > 0 && !talk.line.is_wanted() {
                result = Err(Failure::Interrupted);
                break;
            }
            let (cause, is_broken) = match talk.attempt(order) {
                Ok(reply) => {
                    result = Ok(reply);
                    break;
                }
                Err(Fault::Cut(cause)) => {
                    talk.notes.push(Note::Fault(cause.clone()));
                    (_, result) = (talk.cancel(), Err(Failure::Cut(cause)));
                    break;
                }
                Err(Fault::Garbled(cause)) => {
                    talk.notes.push(Note::Noise);
                    (cause, talk.cancel().is_err())
                }
                Err(Fault::Silent(cause)) => (cause, talk.cancel().is_err()),
                Err(Fault::Broken(cause)) => (cause, true),
            };
            talk.notes.push(Note::Fault(cause.clone()));
            let failure = if talk.may_have_arrived { Failure::Doubtful } else { Failure::Unsent };
            result = Err(failure(cause));
            if is_broken || (talk.may_have_arrived && order.is_control()) {
                break;
            }
        }
        Self { notes: talk.notes, result: Some(result) }
    }

    /// Takes what a component sends unasked, of which `first` has come.
    pub(crate) fn of_call(line: &mut impl Line, first: u8) -> Self {
        let mut talk = Talk { line, notes: Vec::new(), may_have_arrived: false, heard: 0 };
        match (first != LF).then(|| talk.lam(first)) {
            Some(Err(Fault::Garbled(cause))) => {
                talk.notes.extend([Note::Noise, Note::Fault(cause)])
            }
            Some(Err(Fault::Broken(cause))) => talk.notes.push(Note::Fault(cause)),
            _ => {}
        }
        Self { notes: talk.notes, result: None }
    }
}

struct Talk<'a, L> {
    line: &'a mut L,
    notes: Vec<Note>,
    may_have_arrived: bool,
    heard: usize,
}

impl<L: Line> Talk<'_, L> {
    fn attempt(&mut self, order: Order) -> Result<Reply, Fault> {
        self.notes.push(Note::Sent(order));
        self.heard = 0;
        for byte in order.to_string().bytes().chain([CR]) {
            if byte == CR {
                self.may_have_arrived = true;
                self.notes.push(Note::Committed);
            }
            self.line.send(byte)?;
            let echo =
                self.next()?.ok_or(Fault::Silent(format!("no echo of {}", shown(&[byte]))))?;
            if echo != byte {
                self.may_have_arrived |= echo == CR;
                let cause = format!("{} came back as {}", shown(&[byte]), shown(&[echo]));
                let is_cut = echo == CR && order.is_control();
                return Err(if is_cut { Fault::Cut(cause) } else { Fault::Garbled(cause) });
            }
        }
        let first = self.next()?.ok_or(Fault::Silent("no answer".into()))?;
        let text = self.rest_of_line(first)?;
        let reply = order.reply(&String::from_utf8_lossy(&text));
        let reply = reply.ok_or(Fault::Garbled(format!("{} is no answer", shown(&text))))?;
        self.notes.push(Note::Replied(reply));
        Ok(reply)
    }

    /// Waits for the echo, so that what is left of a damaged answer cannot pass for the next.
    fn cancel(&mut self) -> Result<(), Fault> {
        self.line.send(CANCEL)?;
        self.heard = 0;
        while self.heard < MOST_HEARD {
            match self.next() {
                Ok(None | Some(CANCEL)) => break,
                Err(broken @ Fault::Broken(_)) => return Err(broken),
                _ => {}
            }
        }
        Ok(())
    }

    /// The next character that is no part of a LAM, which may cross an order.
    fn next(&mut self) -> Result<Option<u8>, Fault> {
        loop {
            match self.receive()? {
                Some(LF) => {}
                Some(LAM) => self.lam(LAM)?,
                other => return Ok(other),
            }
        }
    }

    fn receive(&mut self) -> Result<Option<u8>, Fault> {
        self.heard += 1;
        if self.heard > MOST_HEARD {
            return Err(Fault::Garbled("the component does not stop talking".into()));
        }
        Ok(self.line.receive()?)
    }

    fn lam(&mut self, first: u8) -> Result<(), Fault> {
        let text = self.rest_of_line(first)?;
        let status = Status::parse_lam(&String::from_utf8_lossy(&text));
        let status = status.ok_or(Fault::Garbled(format!("{} is no LAM", shown(&text))))?;
        self.notes.push(Note::Lam(status));
        Ok(())
    }

    fn rest_of_line(&mut self, first: u8) -> Result<Vec<u8>, Fault> {
        let (mut text, mut byte) = (Vec::new(), Some(first));
        while byte != Some(CR) {
            let next = byte.filter(|_| text.len() < LONGEST_LINE);
            text.push(next.ok_or_else(|| Fault::Garbled(format!("{} has no end", shown(&text))))?);
            byte = self.receive()?;
        }
        Ok(text)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::collections::VecDeque;

    /// Gives what a script says, where `~` is silence.
    struct Script(VecDeque<u8>, Vec<u8>);

    impl Line for Script {
        fn send(&mut self, byte: u8) -> Result<(), String> {
            self.1.push(byte);
            Ok(())
        }

        fn receive(&mut self) -> Result<Option<u8>, String> {
            Ok(self.0.pop_front().filter(|byte| *byte != b'~'))
        }
    }

    fn talk(order: Order, heard: &[u8]) -> (Transcript, String) {
        let mut line = Script(heard.iter().copied().collect(), Vec::new());
        let transcript = Transcript::of_order(&mut line, order, 2);
        (transcript, String::from_utf8(line.1).unwrap())
    }

    #[test]
    fn a_wrong_echo_cancels_the_order_and_it_is_sent_whole_again() {
        let (transcript, sent) = talk(Order::ReadData(5), b"RX\x18RD,5\r-7\r\n");
        assert_eq!(sent, "RD\x18RD,5\r");
        assert_eq!(transcript.result, Some(Ok(Reply::Word(-7))));
    }

    #[test]
    fn the_repeats_are_bounded() {
        let (transcript, sent) = talk(Order::WriteControl(4), b"");
        assert_eq!(sent, "W\x18".repeat(3));
        assert_eq!(transcript.result, Some(Err(Failure::Unsent("no echo of `W`".into()))));
    }

    #[test]
    fn a_control_order_is_not_repeated_once_it_may_have_arrived() {
        for (heard, meant) in [(&b"WC,12~"[..], "WC,12\r\x18"), (b"WC,1\r", "WC,12\x18")] {
            let (transcript, sent) = talk(Order::WriteControl(12), heard);
            assert_eq!(sent, meant);
            assert!(matches!(transcript.result, Some(Err(Failure::Doubtful(_) | Failure::Cut(_)))));
            assert_eq!(
                matches!(transcript.result, Some(Err(Failure::Cut(_)))),
                heard.ends_with(b"\r")
            );
        }
    }

    #[test]
    fn a_lam_may_cross_an_order() {
        let (transcript, _) = talk(Order::ReadParameter(1), b"L,2,136\r\nRP,1\r3,9\r\n");
        assert!(transcript.notes.contains(&Note::Lam(Status(136))));
        assert_eq!(transcript.result, Some(Ok(Reply::Parameter { value: 3, initial: 9 })));
    }

    #[test]
    fn babble_ends_in_a_transmit_error() {
        let mut random = fastrand::Rng::with_seed(1981);
        for alphabet in [&b"\n"[..], b"L", b"L,2\r\n\x18*?D0"] {
            let heard: Vec<u8> = (0..100_000).map(|_| *random.choice(alphabet).unwrap()).collect();
            let mut line = Script(heard.into(), Vec::new());
            assert!(matches!(
                Transcript::of_order(&mut line, Order::ReadStatus, 2).result,
                Some(Err(_))
            ));
            assert!(!line.0.is_empty(), "it has listened to the end");
        }
    }
}
