"""A UE's mobility and session management, as it and the SS play them together."""

import hashlib
from dataclasses import dataclass, field, replace
from typing import TypedDict, Unpack

from .f1ap import CentralUnit
from .keys import NasContext, Protection, kdf
from .link import DL, UL, Bearer, Link, Nas
from .nas import NO_KEY, Eps, FiveGs, Guti, lv, octets
from .radio import Radio
from .ran import Ngap, Ran
from .recording import Recording
from .usim import Usim, XorUsim

CORE_NODE = 0x010041
MAPPED = 8


class BearerOptions(TypedDict, total=False):
    sn_bits: int
    acknowledged: bool
    sdap: bool
    sdap_downlink: bool
    integrity: bool
    rohc: bool
    secondary: bool
    discard: int
    reordering: int
    qfi: int


@dataclass(frozen=True)
class Sent:
    """A TMC message that the capture holds."""

    frame: int
    direction: int
    plaintext: str


@dataclass
class Subscriber:
    """The algorithms apply from the next security mode command on. Those of the AS follow NAS's."""

    link: Link
    imsi: str
    home: str = "001-01"
    usim: Usim = field(default_factory=XorUsim)
    ciphering: int = 2
    integrity: int = 2
    as_ciphering: int | None = None
    eap: bool = False
    concealed: bool = False
    dual_stack: bool = False
    context: NasContext | None = None
    guti: Guti | None = None
    bearers: list[Bearer] = field(default_factory=list)
    sent: list[Sent] = field(default_factory=list)
    _fresh: tuple[int, bytes] | None = None
    _challenges: int = 0
    _gutis: int = 0
    _key_count: int = 0
    _accepted: bool = False

    @property
    def capture(self) -> Recording:
        return self.link.recording

    @property
    def nas(self) -> Eps | FiveGs:
        return FiveGs() if self.link.five_g else Eps(self.dual_stack)

    @property
    def rrc(self) -> Radio:
        link = self.link.radio if isinstance(self.link, CentralUnit) else self.link
        assert isinstance(link, Radio), "this carrier has no RRC"
        return link

    @property
    def ran(self) -> Ran:
        link = self.link.ngap if isinstance(self.link, CentralUnit) else self.link
        assert isinstance(link, Ran), "this carrier has neither S1AP nor NGAP"
        return link

    @property
    def security(self) -> NasContext:
        assert self.context, "the UE has no NAS security context"
        return self.context

    def protect(self, direction: int, message: str | bytes, header: int = 2) -> Nas:
        """Uses up a COUNT. The message stays plain under header 0, or while there is no context."""
        plain = octets(message)
        if header == 0 or self.context is None:
            return Nas(plain, plain)
        return Nas(self.context.protect(direction, plain, header, self.link.five_g), plain)

    def send(self, direction: int, message: str | bytes, header: int = 2, bad_mac: bool = False) -> int:
        nas = self.protect(direction, message, header)
        if bad_mac:
            nas = replace(nas, pdu=nas.pdu[:3] + bytes([nas.pdu[3] ^ 0x40]) + nas.pdu[4:])
        before = self.capture.last
        frame = self.link.transfer(direction, nas)
        if nas.plain[0] & 0x0F == 0x0F and frame > before:
            self.sent.append(Sent(frame, direction, nas.plain.hex()))
        return frame

    def dl(self, message: str | bytes, header: int = 2, bad_mac: bool = False) -> int:
        return self.send(DL, message, header, bad_mac)

    def ul(self, message: str | bytes, header: int = 2, bad_mac: bool = False) -> int:
        return self.send(UL, message, header, bad_mac)

    def _ksi(self) -> int:
        return self.context.ksi if self.context else NO_KEY

    def _permanent_identity(self) -> bytes:
        return self.nas.permanent_identity(self.imsi, self.home, self.concealed)

    def _identity(self) -> bytes:
        return self.nas.guti(self.guti) if self.guti else self._permanent_identity()

    def _connect(self, nas: Nas) -> int:
        self._key_count = self.context.counts[UL] - 1 if self.context else 0
        return self.link.connect(nas, self.guti)

    def request_registration(self, by_guti: bool = False) -> int:
        """A new connection with an initial registration or an attach."""
        if not by_guti:
            self.guti = self.context = None
        self.bearers, self._accepted = [], False
        return self._connect(self.protect(UL, self.nas.registration_request(self._ksi(), self._identity()), 1))

    def identify(self) -> int:
        request, response = self.nas.identification(self._permanent_identity())
        frame = self.dl(request)
        self.ul(response)
        return frame

    def authenticate(self, synch_failure: bool = False) -> int:
        """Its key waits for `security_mode`. With `synch_failure` the UE turns the challenge down."""
        self._challenges += 1
        rand = hashlib.sha256(f"{self.imsi} {self._challenges}".encode()).digest()[:16]
        vector = self.usim.vector(rand, (32 * self._challenges).to_bytes(6))
        ksi = (self._ksi() % 8 + 1) % 7 if self.context else 0
        challenge = self.nas.challenge(ksi, vector, self.link.setting.plmn, self.imsi, self.eap)
        frame = self.dl(challenge.request)
        if synch_failure:
            self.ul(self.nas.synch_failure(self.usim.auts(rand, (4096).to_bytes(6))))
        else:
            self.ul(challenge.response)
            self._fresh = (ksi, challenge.root)
        return frame

    def _new_context(self, ksi: int, root: bytes) -> NasContext:
        five_g = self.link.five_g
        untrusted = isinstance(self.link, Ngap) and self.link.untrusted
        return NasContext(Protection(root, five_g, self.ciphering, self.integrity), ksi, five_g + untrusted)

    def security_mode(self) -> int:
        """Takes the newest key into use, or else changes the algorithms on the old one."""
        if self._fresh:
            self.context = self._new_context(*self._fresh)
        else:
            old = self.security
            old.protection = replace(old.protection, ciphering=self.ciphering, integrity=self.integrity)
        algorithms = self.ciphering << 4 | self.integrity
        eap_success = self.eap and self._fresh is not None
        frame = self.dl(self.nas.security_mode_command(self._ksi(), algorithms, eap_success), header=3)
        self._fresh, self._key_count = None, self.security.counts[UL]
        self.ul(self.nas.security_mode_complete, header=4)
        return frame

    def register(self, by_guti: bool = False) -> int:
        """Stops after NAS security mode control, where ACTIVATE TEST MODE belongs. See `accept`."""
        frame = self.request_registration(by_guti)
        self.authenticate()
        self.security_mode()
        return frame

    def secure_radio(self) -> int:
        ciphering = self.ciphering if self.as_ciphering is None else self.as_ciphering
        return self.link.secure(self.security, self._key_count, ciphering, self.integrity)

    def _new_guti(self) -> Guti:
        self._gutis += 1
        tmsi = 0xC0000000 | self._gutis << 20 | self.link.setting.number
        self.guti = Guti(self.link.setting.plmn, CORE_NODE, tmsi)
        return self.guti

    def _new_bearer(self, session: int | None, options: BearerOptions) -> Bearer:
        drb = max((bearer.drb for bearer in self.bearers), default=0) + 1
        self.bearers.append(Bearer(drb, session or drb + (0 if self.link.five_g else 4), **options))
        return self.bearers[-1]

    def accept(self, **options: Unpack[BearerOptions]) -> int:
        """Ends the registration. In EPS that sets up the default bearer, as DRB 1."""
        self.secure_radio()
        self._accepted = True
        accept, complete = self.nas.registration_accept(self._new_guti())
        bearers = [] if self.link.five_g else [self._new_bearer(None, options)]
        frame = self.link.add_bearers(bearers, self.protect(DL, accept))
        self.ul(complete)
        return frame

    def establish(self, **options: Unpack[BearerOptions]) -> int:
        """One more PDN connection or PDU session, on the next DRB. Calls `accept` if that is due."""
        nas = self.nas
        if not self._accepted:
            frame = self.accept(**options)
            if not nas.five_g:
                return frame
        bearer = self._new_bearer(None, options)
        request, setup, *complete = nas.session(bearer.session)
        self.ul(request)
        frame = self.link.add_bearers([bearer], self.protect(DL, setup))
        for message in complete:
            self.ul(message)
        return frame

    def add_bearer(self, tft: bytes | None = None, **options: Unpack[BearerOptions]) -> int:
        """The next DRB: a dedicated EPS bearer, or another DRB of the first PDU session."""
        nas = self.nas
        if isinstance(nas, FiveGs):
            return self.link.add_bearers([self._new_bearer(self.bearers[0].session, options)], None)
        bearer = self._new_bearer(None, options)
        request, accept = nas.dedicated_bearer(bearer.session, tft)
        frame = self.link.add_bearers([bearer], self.protect(DL, request))
        self.ul(accept)
        return frame

    def bearer(self, drb: int) -> Bearer:
        return next(bearer for bearer in self.bearers if bearer.drb == drb)

    def release_session(self, drb: int = 1) -> int:
        """Ends the EPS bearer or the PDU session that a DRB serves."""
        session = self.bearer(drb).session
        gone = [bearer for bearer in self.bearers if bearer.session == session]
        self.bearers = [bearer for bearer in self.bearers if bearer.session != session]
        command, complete = self.nas.session_release(session)
        frame = self.link.release_bearers(gone, self.protect(DL, command))
        self.ul(complete)
        return frame

    def release(self) -> int:
        return self.link.release()

    def handover(self) -> int:
        return self.link.handover()

    def reconnect(self, bearers: bool = True) -> int:
        """A service request from idle. Without `bearers` the connection is for signalling only."""
        nas, restored = self.nas, self.bearers if bearers else []
        assert self.guti, "the UE is not registered"
        if isinstance(nas, FiveGs):
            frame = self._connect(self.protect(UL, nas.service_request(self._ksi(), self.guti), 1))
            self.secure_radio()
            self.link.add_bearers(restored, self.protect(DL, nas.service_accept))
        else:
            request = self.security.service_request()
            frame = self._connect(Nas(request, request))
            self.secure_radio()
            self.link.add_bearers(restored, None)
        return frame

    def idle(self, seconds: float = 1, bearers: bool = True) -> int:
        """A release, and a service request after `seconds`."""
        frame = self.release()
        self.capture.wait(seconds)
        self.reconnect(bearers)
        return frame

    def _accept_update(self) -> None:
        self.dl(self.nas.update_accept(self._new_guti()))
        self.ul(self.nas.update_complete)

    def update(self) -> int:
        """A tracking area or mobility registration update from idle, which gives a new GUTI."""
        assert self.guti, "the UE is not registered"
        frame = self._connect(self.protect(UL, self.nas.update_request(self._ksi(), self.guti), 1))
        self._accept_update()
        return frame

    def change_system(self, link: Link, security_mode: bool = True) -> int:
        """From idle, with a mapped context (TS 33.501 8.2, 8.5.2). Only EPS can do without a command."""
        old, guti = self.security, self.guti
        assert guti, "the UE is not registered"
        count = old.counts[UL].to_bytes(4)
        ksi = old.ksi if link.five_g else old.ksi | MAPPED
        plain = Eps().update_request(ksi, guti)
        update = Nas(old.protect(UL, plain, 1, five_g=False), plain)
        if link.five_g:
            request = octets(FiveGs().update_request(NO_KEY, guti), "70", lv(update.pdu, 2))
            update = Nas(request, request)
        self.link = link
        self.bearers = [replace(b, session=b.session + (-4 if link.five_g else 4)) for b in self.bearers]
        frame = link.connect(update, None)
        self.context = self._new_context(
            old.ksi | MAPPED, kdf(old.protection.root, 0x75 if link.five_g else 0x73, count)
        )
        if not link.five_g:
            self.context.counts = list(old.counts)
        if security_mode:
            self.security_mode()
        self._accept_update()
        return frame

    def deregister(self, switch_off: bool = False, from_idle: bool = False) -> int:
        """The connection is released after it."""
        request = self.nas.deregistration_request(self._ksi(), self._identity(), switch_off)
        frame = self._connect(self.protect(UL, request, 1)) if from_idle else self.ul(request)
        if not switch_off:
            self.dl(self.nas.deregistration_accept)
        self.release()
        return frame

    def switch_off(self, from_idle: bool = False) -> int:
        return self.deregister(True, from_idle)
