<?xml version="1.0" encoding="UTF-8"?>
<qgis version="3.22" styleCategories="Symbology">
  <pipe>
    <rasterrenderer type="singlebandpseudocolor" band="1" opacity="1" classificationMin="12" classificationMax="38">
      <rastershader>
        <colorrampshader colorRampType="DISCRETE" clip="0">
          <item value="14" color="#fff7e6" alpha="255" label="12 – 14 mm" />
          <item value="16" color="#feedcb" alpha="255" label="14 – 16 mm" />
          <item value="18" color="#fde3b0" alpha="255" label="16 – 18 mm" />
          <item value="20" color="#fcd495" alpha="255" label="18 – 20 mm" />
          <item value="22" color="#fcc37a" alpha="255" label="20 – 22 mm" />
          <item value="24" color="#fab162" alpha="255" label="22 – 24 mm" />
          <item value="26" color="#f49c54" alpha="255" label="24 – 26 mm" />
          <item value="28" color="#ef8647" alpha="255" label="26 – 28 mm" />
          <item value="30" color="#e27142" alpha="255" label="28 – 30 mm" />
          <item value="32" color="#d25c40" alpha="255" label="30 – 32 mm" />
          <item value="34" color="#bf4a40" alpha="255" label="32 – 34 mm" />
          <item value="36" color="#a53a42" alpha="255" label="34 – 36 mm" />
          <item value="inf" color="#8c2a45" alpha="255" label="36 – 38 mm" />
        </colorrampshader>
      </rastershader>
    </rasterrenderer>
  </pipe>
</qgis>
