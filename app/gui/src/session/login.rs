//! The dialog in which a user logs in.

use crate::format::sentence;
use crate::link::Link;
use crate::theme::palette;
use crate::widgets::{dialog_ui, field_ui, line_ui};
use crossbeam_channel::Receiver;
use egui::{Button, Key, TextEdit, Ui, vec2};
use leitstand_engine::access::Proof;

#[derive(Default)]
pub(super) struct LogIn {
    name: String,
    password: String,
    /// While the password is being checked. Closing the dialog meanwhile logs nobody in.
    proof: Option<Receiver<Proof>>,
    error: Option<String>,
}

impl LogIn {
    pub(super) fn is_busy(&self) -> bool {
        self.proof.is_some()
    }

    /// Says whether it stays open.
    pub(super) fn ui(&mut self, ui: &Ui, link: &mut Link) -> bool {
        if let Some(proof) = self.proof.as_ref().and_then(|proof| proof.try_recv().ok()) {
            (self.proof, self.error) = (None, link.desk.gate().log_in(proof).err());
            link.desk.follow_gate();
            if self.error.is_none() {
                ui.ctx().request_repaint();
                return false;
            }
        }
        dialog_ui(ui, "Logging in", |ui| {
            let name = field_ui(ui, "User", &mut self.name, "");
            let password = line_ui(ui, "Password", |ui, label| {
                let field = TextEdit::singleline(&mut self.password).password(true);
                ui.add(field.desired_width(f32::INFINITY).margin(vec2(8.0, 4.0))).labelled_by(label)
            });
            let is_entered =
                password.lost_focus() && ui.input(|input| input.key_pressed(Key::Enter));
            crate::focus::take_if_free(ui, if self.name.is_empty() { &name } else { &password });
            ui.horizontal(|ui| {
                let is_clicked = ui.add_enabled(!self.is_busy(), Button::new("Confirm")).clicked();
                if (is_clicked || is_entered) && !self.is_busy() {
                    self.check(ui, link);
                }
                match &self.error {
                    _ if self.is_busy() => _ = ui.spinner(),
                    Some(cause) => _ = ui.colored_label(palette(ui).error, sentence(cause)),
                    None => {}
                }
            });
        })
    }

    fn check(&mut self, ui: &Ui, link: &Link) {
        let (name, password) = (self.name.trim().to_string(), std::mem::take(&mut self.password));
        let (accounts, ctx, (sender, proof)) =
            (link.desk.gate().accounts(), ui.ctx().clone(), crossbeam_channel::bounded(1));
        self.proof = Some(proof);
        std::thread::spawn(move || {
            // Nobody listens if the dialog was closed meanwhile.
            let _ = sender.send(accounts.prove(&name, &password));
            ctx.request_repaint();
        });
    }
}
