"""The page in a real browser, before a real gateway."""

import re
import time
from contextlib import AsyncExitStack
from datetime import UTC, datetime, timedelta

import pytest
import pytest_asyncio
from playwright.async_api import expect
from yarl import URL

from edge.cli.demo import BELT, WATCH
from edge.cli.demo_days import add_simulated_days
from edge.wording.events import EVENT_STYLES
from edge.wording.text import NOTICE
from firmware_bridge import simulator
from protocols.clinical import TESTS, TITLES
from protocols.events import Score
from tests.rigs.chromium import PHONE, chromium, tab
from tests.rigs.guided import Clinic, then_still
from tests.rigs.page import header, page_config, problem, serving
from tests.rigs.streams import recording

pytestmark = pytest.mark.asyncio(loop_scope="module")

MARKUP = '<img src=x onerror="alert(1)">&amp;'
PASSWORD = "a long password"
COLUMNS_IN_COLOUR = """(canvas, hex) => {
  const { data } = canvas.getContext("2d").getImageData(0, 0, canvas.width, canvas.height);
  const wanted = parseInt(hex.slice(1), 16), columns = [];
  for (let at = 0; at < data.length; at += 4)
    if (data[at + 3] === 255 && (data[at] << 16 | data[at + 1] << 8 | data[at + 2]) === wanted)
      columns.push(at / 4 % canvas.width / canvas.width);
  return [Math.min(...columns), Math.max(...columns)];
}"""


@pytest_asyncio.fixture(scope="module", loop_scope="module")
async def browser():
    async with chromium() as browser:
        yield browser


def play(sensor, packets):
    for readings in packets:
        sensor.on_readings(readings)


async def test_sensors_the_trace_and_results_are_shown_as_they_come(browser, tmp_path):
    events = []
    config = page_config([BELT, WATCH])
    add_simulated_days(config, tmp_path)
    async with (
        serving(tmp_path, config, on_event=events.append, simulated=True) as gateway,
        tab(browser, gateway.page_url) as page,
    ):
        belt, card = gateway.sensors["belt"], page.locator(".sensor").first
        await expect(card).to_contain_text("Not connected")
        await expect(page.locator("#simulated")).to_be_visible()
        belt.on_battery(12)
        belt.on_signal(-90)
        play(belt, simulator.readings(time.time()))
        play(gateway.sensors["watch"], simulator.readings(time.time(), pose=simulator.wrist_pose))
        belt.close()
        await expect(card.locator("dd")).to_have_text(["12%, low", "Weak −90 dBm", "0%", "104 Hz"])
        await expect(page.locator(".hand_task")).to_contain_text("Repetitions15")

        (tug,) = (event for event in events if event.type == "tug")
        await expect(page.locator(".tug .headline")).to_have_text(f"{tug.duration_s:.2f} s")
        bar = await page.locator(".phase-bar").bounding_box()
        widths = await page.locator(".phase-bar span").evaluate_all("all => all.map(each => each.offsetWidth)")
        assert widths == pytest.approx(
            [bar["width"] * phase.duration_s / tug.duration_s for phase in tug.phases], abs=2
        )
        await expect(card.locator("canvas")).to_have_attribute("aria-label", re.compile("Timed Up and Go.*Sit"))
        drawn = await card.locator("canvas").evaluate(COLUMNS_IN_COLOUR, EVENT_STYLES["stand_to_sit"].colour)
        sit = tug.phases[-1]
        assert drawn == pytest.approx([1 - (simulator.DURATION_S - s) / 40 for s in (sit.start_s, sit.end_s)], abs=0.01)

        await page.get_by_role("link", name="Trends").click()
        await expect(page.locator(".change")).to_contain_text("Gait speed has been lower")
        speed = page.locator(".trend").first
        await expect(speed.locator("circle")).to_have_count(42 - 5)
        assert (await speed.locator(".line").get_attribute("d")).count("M") == 4  # Three gaps.
        await expect(speed.locator(".band")).to_be_visible()
        await speed.locator("summary").click()
        await expect(speed.get_by_role("cell", name="missing")).to_have_count(5)

        await page.set_viewport_size(PHONE)
        await page.get_by_role("button", name="Large type").click()
        await page.reload()
        await expect(page.locator("html")).to_have_css("font-size", "24px")
        for view, part in (("Trends", ".chart"), ("Live", ".tug"), ("Tests", "#choice"), ("History", "#past .tug")):
            await page.get_by_role("link", name=view).click()
            await expect(page.locator(part).first).to_be_visible()
            assert await page.evaluate("document.documentElement.scrollWidth") <= PHONE["width"]


async def test_the_page_says_while_the_gateway_is_preparing(browser, tmp_path):
    async with serving(tmp_path) as gateway:
        gateway.live.is_preparing = True
        async with tab(browser, gateway.page_url) as page:
            await expect(page.locator("#preparing")).to_contain_text("Readings are held")
            gateway.live.is_preparing = False
            await expect(page.locator("#preparing")).to_be_hidden()


async def test_a_guided_test_by_keyboard_alone(browser, tmp_path, monkeypatch):
    monkeypatch.setattr("edge.daemon.guided.guide.SILENCE_S", 300)  # The sensor waits for the browser, however slow.
    packets = list(simulator.readings(time.time(), passes=3))
    one_pass = len(packets) // 3
    async with serving(tmp_path, simulated=True) as gateway, tab(browser, gateway.page_url) as page:
        belt, cue = gateway.sensors["belt"], page.locator("#cue")

        async def tab_to(selector):
            await expect(page.locator(selector)).to_be_visible()
            for _ in range(30):
                if await page.locator(f"{selector}:focus").count():
                    return
                await page.keyboard.press("Tab")
            pytest.fail(f"{selector} cannot be reached")

        async def press(selector):
            await tab_to(selector)
            await page.keyboard.press("Enter")

        await expect(page.locator(".sensor")).to_be_visible()
        await press("[href='#tests']")
        await press(".primary")
        await expect(page.locator("#refusal")).to_contain_text("Not connected: belt")
        play(belt, packets[:1])
        await tab_to("#choice [name=person]")
        await page.keyboard.press("End")
        await tab_to("[name=other]")
        await page.keyboard.insert_text(MARKUP)
        await page.keyboard.press("Enter")
        await expect(cue).to_have_text("Get ready")
        await expect(page.locator("#seconds")).to_have_text("10")
        await expect(page.locator("#stage-place")).to_have_text(MARKUP)
        await expect(page.locator("#instructions")).to_have_text(TESTS["tug"].instructions)
        belt.on_problem("disconnected", "Out of range.")
        await expect(page.locator("#reason")).to_contain_text("disconnected")

        play(belt, packets[1 : one_pass - 110])  # So that the countdown ends with the wearer seated.
        await press("#retry")
        await expect(cue).to_have_text("Get ready")
        play(belt, packets[one_pass - 110 : one_pass + 100])
        await expect(cue).to_have_text("Go")
        play(belt, packets[one_pass + 100 : 2 * one_pass + 40])
        await expect(cue).to_have_text("Done")
        await expect(page.locator("#outcome .phase-bar span")).to_have_count(6)
        await expect(page.locator("#results .tug header")).to_contain_text(f"{MARKUP} · belt")

        await press("#retry")
        await expect(page.locator(".sensor h2")).to_have_text(f"belt Lower back · {MARKUP}")
        await press("#cancel")
        await expect(cue).to_have_text("Cancelled")
        assert gateway.guide.state.phase == "cancelled"


async def test_a_guests_battery_fits_a_phone_and_outlasts_a_reload(browser, tmp_path, monkeypatch):
    monkeypatch.setattr("edge.daemon.guided.guide.SILENCE_S", 300)
    tugs = [then_still(recording("gwalk", name), 5) for name in ("tug1", "tug2")]
    async with serving(tmp_path) as gateway, tab(browser, gateway.page_url, viewport=PHONE) as page:
        lab, headings = Clinic(gateway, []), page.locator("#outcome h2")
        gateway.live.sensors["belt"].connected = True
        await page.get_by_role("button", name="Large type").click()
        await page.get_by_role("link", name="Tests").click()
        lab.start("guest", "mobility")
        for _ in range(3):
            lab.guide.skip()
        for tug in tugs:
            await lab.play(belt=tug)
        await expect(page.locator("#stage-place")).to_have_text("guest · test 6 of 7")  # The longest instructions.
        for part in ("#stage-place", "#cancel"):
            await expect(page.locator(part)).to_be_in_viewport(ratio=1)
        lab.guide.cancel()
        await page.reload()
        await expect(headings).to_have_text(["Second trial less the first", "Mean of two trials", *[TITLES["tug"]] * 2])
        await expect(page.locator("#choice [name=person]")).to_have_value("guest")
        await page.get_by_role("button", name="Start").click()
        await expect(headings).to_have_count(0)


async def test_names_stay_text_and_the_page_outlasts_a_restart(browser, tmp_path):
    sensors = [BELT.model_copy(update={"name": MARKUP, "person": f"{MARKUP} 2"})]
    score = Score(**header(MARKUP), model=MARKUP, label="pd", probability=0.8, positive="pd", threshold=0.5, trials=[])
    now = datetime.now(UTC).replace(microsecond=900)  # Shared by events on both sides of a page, and rounded up.
    problems = [problem(f"{MARKUP} {n}", sensor=MARKUP, time=now - timedelta(seconds=n // 4)) for n in range(40)]
    login = {"username": "anyone", "password": PASSWORD}
    async with AsyncExitStack() as first_run:
        gateway = await first_run.enter_async_context(serving(tmp_path, page_config(sensors, password=PASSWORD)))
        async with tab(browser, gateway.page_url, http_credentials=login) as page:
            gateway.uplink.publish([*problems, score])
            await gateway.uplink.outbox.emptied()
            await expect(page.locator(".sensor h2")).to_have_text(f"{MARKUP} Lower back · {MARKUP} 2")
            await expect(page.locator(".score")).to_contain_text("Probability of pd: 0.80, against a threshold of 0.50")
            await expect(page.locator(".score .notice")).to_have_text(NOTICE)
            await expect(page.locator("#simulated")).to_be_hidden()
            await page.get_by_role("link", name="History").click()
            await expect(page.locator("#past .score h2")).to_have_text(f"Score: {MARKUP}")
            await page.locator("[name=types]").select_option("quality")
            await page.get_by_role("button", name="Show older").click()
            await expect(page.locator("#past li")).to_have_count(len(problems))
            assert await page.locator("main img").count() == 0

            await first_run.aclose()
            await expect(page.locator("#link")).to_contain_text("No contact")
            async with serving(tmp_path, page_config(sensors, password=PASSWORD, port=URL(gateway.page_url).port)):
                await expect(page.locator("#link")).to_be_hidden()
                await expect(page.locator(".sensor")).to_have_count(1)
