/// The data path's speed beside SPDK's and a bare TCP exchange. docs/performance.md gives the method.
package io.weft.e2e.speed;
