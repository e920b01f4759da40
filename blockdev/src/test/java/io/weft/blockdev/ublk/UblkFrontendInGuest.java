package io.weft.blockdev.ublk;

import io.weft.blockdev.Frontend;
import io.weft.blockdev.FrontendContract;

/// Few build machines have ublk, so Surefire passes this class over and the end-to-end tests run it in their guest.
class UblkFrontendInGuest extends FrontendContract {
    @Override
    protected Frontend frontend() {
        return new UblkFrontend(true);
    }

    @Override
    protected void restart() {}
}
