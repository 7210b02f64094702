"""Tell the Chinese, Japanese and Korean encodings apart, from as little as one name.

These encodings share most of their byte values, so text in one is usually valid in the others. It
then has rare characters, whereas the names of places and stations use a few hundred common ones.
"""

import codecs
import math
import re
from collections import Counter
from typing import NamedTuple

_KOREAN_SYLLABLES = (
    "가각간갈감갑강개거건검게격견결경계고곡곤골곳공과곽관광괴교구국군굴궁권귀규균그극근금급기길김"
    "나낙난날남납낭내너널네녀년념녕노녹논농뇌누눈뉴는능늘니다단달담답당대더덕데도독돈돌동두둔드득들등디"
    "라락란람랑래랜략량러레려력련렬렴령례로록론롱뢰료룡루류륙륜률르른를름릉리린림립"
    "마막만말망매맥맹머메면명모목몽묘무묵문물미민밀바박반발밤방배백버번벌범법벽변별병보복본봉부북분불붕브비빈빛"
    "사삭산살삼상새색생샘서석선설섬섭성세센소속손솔송쇄수숙순술숭스슬습승시식신실심십쌍"
    "아악안알암압앙애액야약양어억언엄업에엔엠여역연열염엽영예오옥온올옹와완왕외요욕용우욱운울웅원월위유육윤율융"
    "으은을음읍응의이익인일임입있자작잔잠장재저적전절점접정제조족존종좌주죽준중즈즉증지직진질집"
    "차착찬찰참창채책처척천철첨첩청체초촉촌총최추축춘출충취측층치칙친칠침칭카코콜크키"
    "타탁탄탈탐탑태택터테토통퇴투트특티파판팔패팽페편평폐포폭표품풍프피필"
    "하학한할함합항해행향허헌험혁현혈협형혜호혹혼홀홍화확환활황회획횡효후훈휘휴흑흥희히"
)
_SIMPLIFIED_CHINESE = (
    "北京天津上海重庆河山西辽宁吉林黑龙江苏浙安徽福建东南湖广四川贵州云陕甘肃青台内蒙古藏夏新疆香"
    "港澳门省市县区镇乡村旗盟中央人民播电视发射转站塔机场频率功波短长交通经济闻音乐综合之声国际农"
    "文艺生活第一二三五六七八九十百千万号名称纬度线高时段白夜间方位距离强石家庄太原呼和浩特沈阳大"
    "连春哈尔滨杭肥厦昌郑武汉沙深圳珠口亚成都昆明拉萨兰银乌鲁木齐唐秦皇岛保定张承德同治临汾运城包"
    "头赤峰鞍抚顺本溪丹锦营平化无锡常徐扬泰温嘉兴绍金华舟丽水芜蚌埠淮马黄泉漳岩景赣宜饶淄博烟潍坊"
    "威日照沂开封洛焦作许信周襄荆冈株洲湘潭衡岳益永怀汕佛湛茂惠梅清远莞柳桂梧玉池自贡绵元遂充宾达"
    "雅遵义毕节曲靖理宝鸡咸渭延榆酒掖什吐番伊犁阿克勒巴喀布里斯多格罗维尼利加美英法俄关岭湾桥前后"
    "左右下小老红光星风花草树田园路街道庙寺堡屯店坝沟岗坡庐富丰康寿祥瑞盛隆源泽凤鹤仁会来流陵宿邑"
    "邵绥乾彭曹潮澄濮航空导标测试点地心公司局部队学校工业用备主分外所总年月正"
)
_TRADITIONAL_CHINESE = (
    "臺台北新桃園竹苗栗中彰化南投雲林嘉義高雄屏東宜蘭花蓮澎湖金門馬祖連江基隆縣市區鄉鎮村里香港澳"
    "九龍央人民廣播電視發射轉站塔機場頻率功波短長交通經濟聞音樂綜合之聲國際農文藝生活第一二三四五"
    "六七八十百千萬號名稱緯度線時段日白夜間方位距離強正漢復興警察教育漁業鳳鳴成勝利先天燕益世華立"
    "本建分總呼板橋重永和莊店樹鶯歌峽淡水汐止瑞芳土城蘆洲股泰山口深坑石碇坪芝平溪雙貢寮烏來壢楊梅"
    "大龜德潭屋觀關西埔豐原勢甲清沙鹿梧棲后神岡雅社外安肚井霧峰太員美斗虎尾螺麥朴子布袋營鹽河柳麻"
    "豆佳善學仁歸康旗濃潮州恆春枋羅蘇頭礁玉池卑綠島嶼竿引公士內松信同京上海津慶遼寧吉黑浙徽福川貴"
    "陝甘肅青蒙古藏夏疆省廈武昌陽杭圳田灣元朗屯亞斯爾克拉巴尼加阿多維前後左右下小老紅光明星風草路"
    "街道寺堡富壽祥源澤航空導標測試點地心司局部隊校工用備主所年月"
)
_JAPANESE = (
    "北海道青森岩手宮城秋田山形福島茨栃木群馬埼玉千葉東京神奈川新潟富石井梨長野岐阜静岡愛知三重滋"
    "賀都大阪兵庫良和歌鳥取根広口徳香媛高佐崎熊本分鹿児沖縄府県市区町村郡放送局信所中継第一二四五"
    "六七八九十百万日文化毎朝西南関総合教育国際電波周数出力空線名称緯度経昼夜間方位距離呼符号親標"
    "準港無札幌函館旭帯釧路見室蘭小樽稚内網走留萌紋別弘前戸盛釜古仙台気沼横能代鶴米沢酒庄会津若松"
    "原水土浦宇足利橋菖蒲久喜浜甲諏訪飯上越金輪尾敦屋豊熱彦舞堺姫美奥倉吉江益呉下萩防今治居幡州世"
    "保早天草延枕阿瀬那覇垣平奄谷丘坂池湖河泉林竹梅桜藤伊加多須部永安成清白黒赤光明春志布浅深羽鳩"
    "ヶ々岳峰岬湾塚門寺里郷宿船柏相模厚鎌湯温遠近花芦夕張士寄苫牧登恵庭狩航測定点地心社学校工業用"
    "備主年月子人民公立真有友"
)
_KANA = "".join(map(chr, [*range(0x3041, 0x3094), *range(0x30A1, 0x30F5), 0x30FC]))
_SHARED_SYMBOLS = re.compile("[°′″·\u3000-\u3002\u30fb\uff01-\uff5e]")
_HALF_WIDTH_KANA = re.compile("[\uff66-\uff9f]")


class _Script(NamedTuple):
    """The characters that are frequent in names, and the codes of the other everyday characters."""

    frequent: frozenset[str]
    everyday_codes: re.Pattern[bytes]


_SCRIPTS = {
    "cp949": _Script(frozenset(_KOREAN_SYLLABLES), re.compile(rb"[\xb0-\xc8][\xa1-\xfe]")),
    "gb18030": _Script(frozenset(_SIMPLIFIED_CHINESE), re.compile(rb"[\xb0-\xd7][\xa1-\xfe]")),
    "cp932": _Script(frozenset(_JAPANESE + _KANA), re.compile(rb"[\x82\x83\x88-\x98].", re.DOTALL)),
    "cp950": _Script(frozenset(_TRADITIONAL_CHINESE), re.compile(rb"[\xa4-\xc6].", re.DOTALL)),
    "euc_jp": _Script(
        frozenset(_JAPANESE + _KANA), re.compile(rb"[\xa4\xa5\xb0-\xcf].", re.DOTALL)
    ),
}
ENCODINGS = tuple(_SCRIPTS)

# The rough probability of one character of each kind, in a list that is decoded correctly.
_FREQUENT = 0.75 / 500
_EVERYDAY = 0.22 / 3000
_EVERYDAY_KOREAN = 0.05 / 1900
_RARE = 0.03 / 8000
_HALF_WIDTH = 0.001
_CLOSE_RATIO = 30


def is_everyday(character: str, encoding: str) -> bool:
    """Return whether a character is one of the few thousand that its script normally uses."""
    script = _SCRIPTS[encoding]
    if character in script.frequent or encoding == "cp949":
        return character in script.frequent
    return bool(script.everyday_codes.match(character.encode(encoding, "replace")))


def likely_encodings(raw: bytes, is_complete: bool) -> list[str]:
    """Return the most likely encoding of East Asian text, and then any that is almost as likely.

    `is_complete` is false if the bytes may end inside a character. The list is empty if no encoding
    can decode them.
    """
    scores = {}
    for encoding in ENCODINGS:
        try:
            text = codecs.getincrementaldecoder(encoding)().decode(raw, is_complete)
        except UnicodeError:
            continue
        counts = Counter(character for character in text if not character.isascii())
        scores[encoding] = sum(
            count * math.log(_probability(character, encoding))
            for character, count in counts.items()
        )
    ranked = sorted(scores, key=scores.__getitem__, reverse=True)
    return [name for name in ranked if scores[ranked[0]] - scores[name] < math.log(_CLOSE_RATIO)]


def _probability(character: str, encoding: str) -> float:
    script = _SCRIPTS[encoding]
    if character in script.frequent or _SHARED_SYMBOLS.match(character):
        return _FREQUENT
    if encoding == "cp932" and _HALF_WIDTH_KANA.match(character):
        return _HALF_WIDTH
    if script.everyday_codes.match(character.encode(encoding, "replace")):
        return _EVERYDAY_KOREAN if encoding == "cp949" else _EVERYDAY
    return _RARE
