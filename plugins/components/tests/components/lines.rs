//! Real lines, to a far end that is written from the manual and apart from the simulation.

use crate::*;
use std::io::{Read, Write};
use std::net::TcpListener;
use std::thread::JoinHandle;

fn plant(port: &str) -> String {
    format!(
        "[device.component.pump]
         {port}
         timeout = '10s'
         sequence = ['WP 3 -40', 'WC 4', 'WC 8', 'set done']
         [device]
         flags = ['done']
         [signal]
         volume = {{ type = 'int', source.data = 2 }}
         cause = {{ type = 'text', source.state = 'cause' }}"
    )
}

/// Garbles its first echo of a `W`. Function 4 doses, and function 8 fails. Returns its orders.
fn component(mut line: impl Read + Write + Send + 'static) -> JoinHandle<Vec<String>> {
    std::thread::spawn(move || {
        let (mut orders, mut order, mut volume, mut has_garbled) =
            (Vec::new(), String::new(), 0, false);
        let mut byte = [0];
        while line.read_exact(&mut byte).is_ok() {
            let garbles = byte == *b"W" && !std::mem::replace(&mut has_garbled, true);
            line.write_all(if garbles { b"V" } else { &byte }).unwrap();
            match byte[0] {
                0x18 => order.clear(),
                b'\r' => {
                    let answer = match order.as_str() {
                        "RS" => "2,136".into(),
                        "RD,1" => (0x8000 + 9).to_string(),
                        "RD,2" => volume.to_string(),
                        "RP,3" => "-40,0".into(),
                        "WC,4" => "\r\nL,2,136".into(),
                        "WC,8" => "\r\nL,2,200".into(),
                        _ => String::new(),
                    };
                    volume += if order == "WC,4" { 25 } else { 0 };
                    line.write_all(format!("{answer}\r\n").as_bytes()).unwrap();
                    orders.push(std::mem::take(&mut order));
                }
                other => order.push(other.into()),
            }
        }
        orders
    })
}

fn run(port: &str) -> Harness {
    let mut stand = Harness::live(&PLUGIN, &plant(port));
    stand.await_threads(|stand| !stand.events.is_empty());
    assert_eq!(journal(&stand), ["pump is locked: WC 8 failed: irreparable error 9"]);
    assert_eq!(stand.number("volume"), 25.0);
    stand.stop();
    stand
}

fn check(far_end: JoinHandle<Vec<String>>) {
    let mut orders = far_end.join().unwrap();
    orders.retain(|order| order.starts_with('W'));
    assert_eq!(orders, ["WP,3,-40", "WC,4", "WC,8"]);
}

#[cfg(unix)]
#[test]
fn a_sequence_runs_over_a_pseudo_terminal() {
    use serialport::SerialPort;
    let (mut far, near) = serialport::TTYPort::pair().unwrap();
    far.set_timeout(Duration::from_secs(60)).unwrap();
    let far_end = component(far);
    drop((run(&format!("serial = {:?}", near.name().unwrap())), near));
    check(far_end);
}

#[test]
fn a_sequence_runs_over_tcp() {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let port = format!("tcp = '{}'", listener.local_addr().unwrap());
    let stand = std::thread::spawn(move || drop(run(&port)));
    let (stream, _) = listener.accept().unwrap();
    stream.set_nodelay(true).unwrap();
    let far_end = component(stream);
    stand.join().unwrap();
    check(far_end);
}

#[test]
fn a_port_that_is_not_there_is_a_transmit_error_and_the_virtual_clock_leaves_it_alone() {
    let plant = plant("serial = 'no-such-port'");
    let mut stand = Harness::live(&PLUGIN, &plant);
    stand.await_threads(|stand| !stand.events.is_empty());
    assert!(journal(&stand)[0].starts_with("Transmit error at pump: no-such-port: "));

    let mut stand = Harness::new(&PLUGIN, &plant);
    pass(&mut stand, 1.0);
    assert_eq!(journal(&stand), ["pump is locked: WP 3 -40 failed: the component refuses it"]);
}

/// The far end takes function 16, and then is ready without a call, as after a loss of power.
#[test]
fn a_component_that_is_ready_without_having_called_is_locked() {
    let listener = TcpListener::bind("127.0.0.1:0").unwrap();
    let plant =
        plant(&format!("tcp = '{}'", listener.local_addr().unwrap())).replace("WC 4", "WC 16");
    std::thread::spawn(move || component(listener.accept().unwrap().0));
    let mut stand =
        Harness::live(&PLUGIN, &(plant + "\nbusy = { type = 'bool', source.state = 'busy' }"));
    stand.await_threads(|stand| stand.samples("busy").iter().any(|it| it.is_true()));
    pass(&mut stand, 1.0);
    stand.await_threads(|stand| !stand.events.is_empty());
    assert!(journal(&stand)[0].ends_with("(the component is ready, and has not called)"));
}
