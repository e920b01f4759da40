package io.weft.nvme.tls;

import static org.assertj.core.api.Assertions.assertThat;
import static org.assertj.core.api.Assertions.assertThatThrownBy;

import io.netty.channel.ChannelHandlerContext;
import io.netty.channel.ChannelInboundHandlerAdapter;
import io.netty.util.concurrent.Future;
import io.weft.nvme.Nqn;
import io.weft.nvme.keys.ConfiguredKey;
import io.weft.nvme.keys.Derivation;
import io.weft.nvme.keys.Hash;
import io.weft.nvme.keys.IdentityVersion;
import io.weft.nvme.keys.KeySource;
import io.weft.nvme.keys.PskIdentity;
import io.weft.nvme.keys.TlsKey;
import io.weft.nvme.keys.TlsPsk;
import java.util.Arrays;
import java.util.List;
import java.util.Optional;
import java.util.concurrent.TimeUnit;
import org.junit.jupiter.api.AfterEach;
import org.junit.jupiter.api.Test;
import org.junit.jupiter.params.ParameterizedTest;
import org.junit.jupiter.params.provider.EnumSource;
import org.junit.jupiter.params.provider.ValueSource;

class HandshakeTest {
    private static final Nqn HOST = new Nqn("nqn.2026-01.com.example:host");
    private static final Nqn SUBSYSTEM = new Nqn("nqn.2026-01.com.example:array");
    private static final ConfiguredKey KEY = ConfiguredKey.generate();
    private static final byte[] IC_REQ = Arrays.copyOf(new byte[] {0, 0, (byte) 128, 0, (byte) 128}, 128);

    private final End host = new End();
    private final End controller = new End();
    private Future<TlsSession> connecting;
    private Future<Optional<TlsSession>> accepting;

    @AfterEach
    void releaseEverything() {
        host.close();
        controller.close();
    }

    private static ControllerTls requiring(TlsKey... keys) {
        return ControllerTls.of(TlsMode.REQUIRED, KeySource.of(keys));
    }

    private void begin(HostTls hostTls, ControllerTls controllerTls) {
        accepting = controllerTls.accept(controller.channel);
        connecting = hostTls.handshake(host.channel, HOST, SUBSYSTEM);
    }

    private void connect(HostTls hostTls, ControllerTls controllerTls, int step) {
        begin(hostTls, controllerTls);
        for (int flight = 0; flight < 3; flight++) {
            controller.receive(host.sent(), step);
            host.receive(controller.sent(), step);
        }
    }

    private void connect(HostTls hostTls, ControllerTls controllerTls) {
        connect(hostTls, controllerTls, 4096);
    }

    private TlsSession established() {
        TlsSession session = accepting.syncUninterruptibly().getNow().orElseThrow();
        assertThat(connecting.getNow().identity()).isEqualTo(session.identity());
        controller.receive(host.send(IC_REQ));
        host.receive(controller.send(controller.delivered()));
        assertThat(host.delivered()).isEqualTo(IC_REQ);
        return session;
    }

    private void assertControllerRefused(String cause) {
        assertThat(accepting.cause()).isInstanceOf(TlsException.class).hasMessageContaining(cause);
        assertThat(controller.channel.isOpen()).isFalse();
        assertThat(controller.delivered()).isEmpty();
    }

    @ParameterizedTest
    @ValueSource(ints = {1, 2, 3, 5, 7, 64, 4096})
    void completesHoweverTheBytesAreSplit(int step) {
        connect(HostTls.required(KEY), requiring(KEY), step);
        TlsSession session = established();
        assertThat(session.hostNqn()).isEqualTo(HOST);
        assertThat(session.subsystemNqn()).isEqualTo(SUBSYSTEM);
        assertThat(session.suite()).isEqualTo(CipherSuite.TLS_AES_128_GCM_SHA256);
    }

    @ParameterizedTest
    @EnumSource
    void eachGroupWorksWhenItIsTheControllersOnlyOne(KeyExchangeGroup group) {
        ConfiguredKey key = ConfiguredKey.generate(Hash.SHA384);
        connect(HostTls.required(key), requiring(key).withGroups(List.of(group)));
        assertThat(established().suite()).isEqualTo(CipherSuite.TLS_AES_256_GCM_SHA384);
    }

    @Test
    void aHostUsesTheOtherSuiteWhenItsKeysOwnIsDisabled() {
        connect(HostTls.required(KEY).withSuites(List.of(CipherSuite.TLS_AES_256_GCM_SHA384)), requiring(KEY));
        assertThat(established().suite()).isEqualTo(CipherSuite.TLS_AES_256_GCM_SHA384);
    }

    @Test
    void aDisabledSuiteIsRefused() {
        connect(HostTls.required(KEY), requiring(KEY).withSuites(List.of(CipherSuite.TLS_AES_256_GCM_SHA384)));
        assertControllerRefused("under [TLS_AES_256_GCM_SHA384]");
    }

    @Test
    void aDisabledGroupIsRefused() {
        connect(
                HostTls.required(KEY).withGroups(List.of(KeyExchangeGroup.X25519)),
                requiring(KEY).withGroups(List.of(KeyExchangeGroup.SECP384R1)));
        assertControllerRefused("handshake_failure");
    }

    @ParameterizedTest
    @EnumSource
    void aControllerTellsKeysApartBehindOneVersion0Identity(Derivation derivation) {
        ControllerTls tls = requiring(ConfiguredKey.generate(), KEY);
        connect(HostTls.required(KEY).withIdentityVersion(IdentityVersion.V0).withDerivation(derivation), tls);
        TlsSession session = established();
        assertThat(tls.stillAccepts(session)).isTrue();
        assertThat(requiring(ConfiguredKey.generate()).stillAccepts(session)).isFalse();
    }

    @Test
    void aControllerPicksTheKeyItHasAmongThoseOffered() {
        TlsPsk own = KEY.retain(HOST).tlsPsk(SUBSYSTEM, IdentityVersion.V1);
        connect(HostTls.of(TlsMode.REQUIRED, List.of(ConfiguredKey.generate(Hash.SHA384), KEY)), requiring(own));
        assertThat(established().identity()).isEqualTo(own.identity());
    }

    @Test
    void aWrongKeyIsRefusedWithWhatToTry() {
        connect(HostTls.required(KEY), requiring(ConfiguredKey.generate()));
        String identity = KEY.retain(HOST)
                .tlsPsk(SUBSYSTEM, IdentityVersion.V1)
                .identity()
                .toString();
        assertControllerRefused(identity);
        assertThat(connecting.cause())
                .hasMessageContainingAll(
                        identity, "unknown_psk_identity", "identity version 0", "libnvme or libnvme-old-openssl");
        assertThat(host.channel.isOpen()).isFalse();
    }

    @ParameterizedTest
    @EnumSource
    void oneHostsKeyIsRefusedUnderAnothersName(IdentityVersion version) {
        TlsPsk stolen = KEY.retain(new Nqn("nqn.2026-01.com.example:stolen")).tlsPsk(SUBSYSTEM, version);
        PskIdentity overheard = KEY.retain(HOST).tlsPsk(SUBSYSTEM, version).identity();
        connect(HostTls.required(new TlsPsk(overheard, stolen.secret())), requiring(KEY));
        assertControllerRefused("wrong key");
        assertThat(connecting.cause()).isInstanceOf(TlsException.class);
    }

    @Test
    void aHostWithNoKeyForTheSubsystemSendsNothing() {
        begin(HostTls.required(KEY.retain(HOST).tlsPsk(Nqn.DISCOVERY, IdentityVersion.V1)), requiring(KEY));
        assertThat(connecting.cause()).hasMessageContaining("no TLS key is for host " + HOST);
        assertThat(host.sent()).isEmpty();
    }

    @Test
    void requiredRefusesPlainBytes() {
        begin(HostTls.required(KEY), requiring(KEY));
        controller.receive(IC_REQ);
        assertControllerRefused("TLS, which is required");
        assertThat(controller.sent()).isEmpty();
    }

    @Test
    void disabledRefusesAHandshake() {
        connect(HostTls.required(KEY), ControllerTls.DISABLED);
        assertControllerRefused("TLS, which is disabled");
    }

    @ParameterizedTest
    @EnumSource(names = {"DISABLED", "PERMITTED"})
    void plainBytesPassWhereAllowedOnceTheFutureIsDone(TlsMode mode) {
        accepting = ControllerTls.of(mode, KeySource.of(KEY)).accept(controller.channel);
        accepting.addListener(_ -> controller.channel.pipeline().addLast(new Echo()));
        controller.receive(IC_REQ, 1);
        assertThat(accepting.getNow()).isEmpty();
        assertThat(controller.sent()).isEqualTo(IC_REQ);
    }

    @Test
    void dataRightBehindFinishedFollowsTheFuture() {
        begin(HostTls.required(KEY), ControllerTls.of(TlsMode.PERMITTED, KeySource.of(KEY)));
        accepting.addListener(_ -> controller.channel.pipeline().addLast(new Echo()));
        controller.receive(host.sent());
        host.receive(controller.sent());
        controller.receive(host.send(IC_REQ));
        host.receive(controller.sent());
        assertThat(host.delivered()).isEqualTo(IC_REQ);
    }

    @Test
    void aControllerRefusesPlainBytesDuringTheHandshake() {
        begin(HostTls.required(KEY), ControllerTls.of(TlsMode.PERMITTED, KeySource.of(KEY)));
        controller.receive(host.sent());
        controller.receive(IC_REQ);
        assertControllerRefused("unexpected_message");
    }

    @Test
    void aHostRefusesPlainBytesDuringTheHandshake() {
        begin(HostTls.required(KEY), requiring(KEY));
        host.receive(IC_REQ);
        assertThat(connecting.cause()).hasMessageContaining("unexpected_message");
        assertThat(host.channel.isOpen()).isFalse();
        assertThat(host.delivered()).isEmpty();
    }

    @Test
    void plainBytesAfterTheHandshakeEndTheSession() {
        connect(HostTls.required(KEY), requiring(KEY));
        assertThatThrownBy(() -> controller.receive(IC_REQ)).hasMessageContaining("unencrypted data");
        assertThat(controller.delivered()).isEmpty();
        assertThat(controller.channel.isOpen()).isFalse();
        assertThatThrownBy(() -> host.receive(controller.sent())).hasMessageContaining("alert unexpected_message");
    }

    @Test
    void nothingCanBeSentBeforeTheHandshakeEnds() {
        begin(HostTls.required(KEY), requiring(KEY));
        assertThat(host.sent()).startsWith(22);
        assertThat(host.channel.writeAndFlush(host.buffer(IC_REQ)).cause()).isInstanceOf(TlsException.class);
        assertThat(host.sent()).isEmpty();
    }

    @Test
    void aSilentPeerIsDropped() {
        begin(HostTls.required(KEY), requiring(KEY));
        for (End end : List.of(host, controller)) {
            end.channel.advanceTimeBy(Gate.TIMEOUT_SECONDS, TimeUnit.SECONDS);
            end.channel.runPendingTasks();
        }
        assertControllerRefused("more than 30 s");
        assertThat(connecting.cause()).hasMessageContaining("more than 30 s");
    }

    @Test
    void hostSettingsAreValues() {
        HostTls tls = HostTls.required(KEY);
        assertThat(tls)
                .isEqualTo(HostTls.required(ConfiguredKey.parse(KEY.reveal())))
                .isNotEqualTo(HostTls.required(ConfiguredKey.generate()))
                .isNotEqualTo(tls.withIdentityVersion(IdentityVersion.V0));
    }

    private static final class Echo extends ChannelInboundHandlerAdapter {
        @Override
        public void channelRead(ChannelHandlerContext ctx, Object message) {
            ctx.writeAndFlush(message);
        }
    }
}
